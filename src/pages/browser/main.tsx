import './language.js'
import '../shared/sentences.js'
import { render } from 'preact'
import { t } from '../../util/sentence.js'
import { fetchContext, fetchOffer } from './api.js'
import { arrive, findSession, showSignedIn } from './arrival.js'
import { keepHistory, onBack } from './history.js'
import { link } from './link.js'
import { offerPasskey, usePasskey } from './passkey.js'
import { Problem } from './problem.js'
import { isAtHome } from './settings.js'
import { show } from './state.js'
import './controls.js'
import { LogoUrl } from '../shared/parts.js'
import { forgetLink } from './link.js'
import { showProblem } from './problems.js'
import { load } from './saved.js'
import { Page, titleOfSite } from './screens/page.js'
import { main, settings } from './settings.js'
import { deliver, goTo } from './sign-in.js'
import { drawWith, state } from './state.js'
import { connectApp, leadElsewhere } from './ways.js'

let shownScreen = state.screen

function draw(): void {
  const page = <Page state={state} />
  render(<LogoUrl.Provider value={settings.logo}>{page}</LogoUrl.Provider>, main)
  // The button that had the focus may be gone, and a screen reader should hear the new screen.
  if (state.screen !== shownScreen && shownScreen !== 'loading')
    main.querySelector<HTMLElement>('input, h1')?.focus()
  shownScreen = state.screen
  keepHistory()
}

async function resume(): Promise<void> {
  // A sign-in at any other address would not count.
  if (settings.standsIn && !isAtHome)
    return location.replace(
      settings.routes + location.pathname.split('/').at(-1) + location.search + location.hash,
    )
  if (settings.passkey) {
    // This is the answer to a form, which Back and Reload could not ask for again.
    history.replaceState(null, '', 'account')
    offerPasskey(settings.passkey)
    return state.screen === 'passkey' ? usePasskey(settings.passkey) : undefined
  }
  if (link.fields) {
    addEventListener('hashchange', () => location.reload())
    link.offer = await fetchOffer()
    if (link.offer?.is_accepted) forgetLink()
  }
  const { pairing, event } = load()
  if (pairing) connectApp(() => pairing)
  const before = state
  const { redirect, sign_in_at, app } = await fetchContext()
  if (app && !settings.standsIn) {
    settings.app = app
    document.title = String(titleOfSite())
    draw()
  }
  if (sign_in_at) leadElsewhere(sign_in_at)
  if (event) {
    show({ screen: 'start' })
    return deliver(event)
  }
  // A key that is signed in but not let in may still choose another, or accept an invitation.
  const found = await findSession().catch((error: Problem) => error)
  const refused =
    found instanceof Error && found.next !== 'again' && found.next?.screen === 'refused'
      ? found.next
      : undefined
  const profile = found instanceof Error ? undefined : found.profile
  const wantsAnotherKey = settings.standsIn || new URLSearchParams(location.search).has('another')
  if (found instanceof Error && !(refused && (wantsAnotherKey || link.fields))) throw found
  addEventListener('focus', noticeOtherTab)
  document.addEventListener('visibilitychange', noticeOtherTab)
  if (pairing || state !== before) return

  const key = profile ?? refused?.key
  if (link.fields)
    return show(key && link.fields.invitation ? { screen: 'invited', key } : { screen: 'start' })
  // Someone who is signed in gets a link and not a redirect, which could loop with an app that refuses them.
  if (profile && !wantsAnotherKey) void showSignedIn(profile, redirect)
  else if (sign_in_at) location.replace(`${sign_in_at}${wantsAnotherKey ? '&another=1' : ''}${location.hash}`)
  else if (state.screen === 'loading') show({ screen: 'start' })
}

/** Until it is known what a link offers and who is signed in, no button is the right one. */
function showLoadingProblem(error: unknown): void {
  if (state.screen !== 'loading' || !(error instanceof Problem) || typeof error.next === 'object')
    showProblem(error)
  else show({ screen: 'offline', problem: error.words })
}

async function noticeOtherTab(): Promise<void> {
  const showsAKey = 'profile' in state || state.screen === 'other tab'
  if (document.hidden || link.fields || state.screen === 'leaving' || showsAKey) return
  const found = await findSession().catch(() => undefined)
  if (!found?.isNew) return
  goTo({ screen: 'start' })
  await arrive(found.profile?.access_token).catch(showProblem)
}

document.title = String(titleOfSite())
main.replaceChildren()
// A link's words come first, or the buttons would move when they arrive.
if (link.fields || load().pairing) show({ screen: 'loading', status: t('Connecting…') })
else if (history.state?.side === 'help') show({ screen: 'help' })
shownScreen = state.screen
drawWith(draw)
onBack(goTo)
resume().catch(showLoadingProblem)
