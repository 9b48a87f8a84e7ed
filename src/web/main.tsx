import { render } from 'preact'
import { fetchContext } from './api.js'
import { arrive, findSession, showSignedIn } from './arrival.js'
import './copy.js'
import { showProblem } from './problems.js'
import { load } from './saved.js'
import { Page, titleOfSite } from './screens/page.js'
import { isTouchDevice, main, settings } from './settings.js'
import { deliver, goTo } from './sign-in.js'
import { drawWith, state } from './state.js'
import { connectApp, leadElsewhere } from './ways.js'

/** Extensions announce themselves a moment after the page has loaded. Until then a computer is taken to have one. */
let mayHaveExtension = !isTouchDevice
let shownScreen = state.screen

function draw(): void {
  render(<Page state={state} hasExtension={Boolean(window.nostr) || mayHaveExtension} />, main)
  // The button that had the focus may be gone, and a screen reader should hear the new screen.
  if (state.screen !== shownScreen) main.querySelector<HTMLElement>('input, h1')?.focus()
  shownScreen = state.screen
}

async function resume(): Promise<void> {
  // A sign-in at any other address would not count.
  if (settings.home && new URL('.', location.href).href !== settings.home)
    return location.replace(
      settings.home + location.pathname.split('/').at(-1) + location.search + location.hash,
    )
  const { pairing, event } = load()
  if (pairing) connectApp(() => pairing)
  const before = state
  const { redirect, sign_in_at } = await fetchContext()
  if (sign_in_at) leadElsewhere(sign_in_at)
  if (event) return deliver(event)
  const { profile } = await findSession()
  addEventListener('focus', noticeOtherTab)
  document.addEventListener('visibilitychange', noticeOtherTab)
  if (pairing || state !== before) return

  // Someone who is signed in gets a link and not a redirect, which could loop with an app that refuses them.
  const wantsAnotherKey = settings.home || new URLSearchParams(location.search).has('another')
  if (profile && !wantsAnotherKey) void showSignedIn(profile, redirect)
  else if (sign_in_at) location.replace(`${sign_in_at}${wantsAnotherKey ? '&another=1' : ''}${location.hash}`)
}

async function noticeOtherTab(): Promise<void> {
  if (document.hidden || state.screen === 'leaving' || state.screen === 'signed in') return
  const found = await findSession().catch(() => undefined)
  if (!found?.isNew) return
  goTo({ screen: 'start' })
  await arrive(found.profile?.access_token).catch(showProblem)
}

document.title = titleOfSite()
main.replaceChildren()
drawWith(draw)
for (const delay of [500, 2000]) {
  setTimeout(() => {
    mayHaveExtension = false
    draw()
  }, delay)
}
resume().catch(showProblem)
