import { fetchContext, fetchProfile, postLogout } from './api.js'
import { parseBunkerLink, secretKeyWarning } from './bunker-link.js'
import { findExtension } from './extension.js'
import { Problem } from './problems.js'
import { sessionsAreOn, signAgain, signIn } from './sign-in.js'
import * as view from './view.js'

const { element } = view
const name = element('name').textContent || location.hostname
const relays = document.body.dataset.relays?.split(' ').filter(Boolean) ?? []
const bunkerField = element<HTMLInputElement>('bunker')
const onApprovalPage = view.showApprovalPage

document.title = name
element('name').textContent = name
element('no-sessions').hidden = sessionsAreOn
element('show-code').hidden = relays.length === 0

element('extension').onclick = () => signIn(element('extension'), findExtension)
element('again').onclick = signAgain
element('sign-out').onclick = () => signOut(false)
element('sign-out-everywhere').onclick = () => signOut(true)

element('toggle-remote').onclick = () => {
  const opens = Boolean(element('remote').hidden)
  element('remote').hidden = !opens
  element('toggle-remote').setAttribute('aria-expanded', String(opens))
}

bunkerField.oninput = () => {
  const warning = secretKeyWarning(bunkerField.value)
  if (!warning) return
  bunkerField.value = ''
  view.showProblem(warning)
}

element('bunker-form').onsubmit = (event) => {
  event.preventDefault()
  // Keeps the warning on show when Enter follows a pasted secret key.
  if (!bunkerField.value && element('problem').textContent) return
  const text = bunkerField.value
  signIn(element('connect'), async (signal, serverTime) => {
    const link = parseBunkerLink(text)
    return (await import('./remote.js')).connectByLink(link, { signal, serverTime, onApprovalPage })
  })
}

element('show-code').onclick = () =>
  signIn(element('show-code'), async (signal, serverTime) =>
    (await import('./remote.js')).connectByCode(
      { name, relays },
      { signal, serverTime, onApprovalPage },
      view.showCode,
    ),
  )

async function signOut(everywhere: boolean): Promise<void> {
  try {
    const ended = sessionsAreOn && (await postLogout(everywhere))
    bunkerField.value = ''
    view.showWays()
    if (everywhere && sessionsAreOn && !ended) {
      throw new Problem('You were already signed out here. To sign out everywhere, sign in first.')
    }
    view.say(everywhere && ended ? 'You are signed out everywhere.' : 'You are signed out.')
  } catch (error) {
    view.showProblem(error)
  }
}

// Someone who is signed in gets a link and not a redirect, which could loop with an app that refuses them.
async function resume(): Promise<void> {
  const [{ redirect }, profile] = await Promise.all([fetchContext(), fetchProfile()])
  if (profile) view.showProfile(profile, redirect)
}

resume().catch(view.showProblem)
