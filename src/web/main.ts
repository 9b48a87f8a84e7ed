import { fetchContext, fetchProfile, HOME, postLogout } from './api.js'
import { findExtension } from './extension.js'
import { parseBunkerLink, secretKeyWarning } from './nip46/bunker-link.js'
import type { Pairing } from './nip46/pairing.js'
import { Problem } from './problems.js'
import { load, save } from './saved.js'
import { type Connect, finishSignIn, sessionsAreOn, signAgain, signIn } from './sign-in.js'
import { showSignedIn } from './signed-in.js'
import * as view from './view.js'

const { element } = view
const name = element('name').textContent || location.hostname
const relays = document.body.dataset.relays?.split(' ').filter(Boolean) ?? []
const bunkerField = element<HTMLInputElement>('bunker')
const leadsWithApp = matchMedia('(pointer: coarse)').matches && !window.nostr
const wantsAnotherKey = HOME || new URLSearchParams(location.search).has('another')

document.title = name
element('name').textContent = name
element('no-sessions').hidden = sessionsAreOn
element('show-code').hidden = relays.length === 0
if (leadsWithApp) view.leadWithApp()

element('extension').onclick = () => {
  save(undefined)
  signIn(element('extension'), findExtension)
}
element('another').onclick = view.showWays
element('again').onclick = signAgain
element('sign-out').onclick = () => signOut(false)
element('sign-out-everywhere').onclick = () => signOut(true)

element('toggle-remote').onclick = () => {
  const opens = Boolean(element('remote').hidden)
  view.showRemote(opens)
  if (opens && leadsWithApp && relays.length > 0) offerCode()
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
    // Before the remote signer's code is fetched.
    const link = parseBunkerLink(text)
    return remotely((remote) => remote.pairingByLink(link))(signal, serverTime)
  })
}

element('show-code').onclick = () => {
  element('qr-box').hidden = false
  if (element('code').hidden) offerCode()
}

function offerCode(): void {
  signIn(
    undefined,
    remotely((remote) => remote.pairingByCode(relays)),
  )
}

function remotely(pairingOf: (remote: typeof import('./nip46/remote.js')) => Pairing): Connect {
  return async (signal, serverTime) => {
    const remote = await import('./nip46/remote.js')
    const listener = {
      onCode: view.showCode,
      onApprovalPage: view.showApprovalPage,
      onProblem: view.showSetback,
    }
    return remote.connect(pairingOf(remote), { name, signal, serverTime, ...listener })
  }
}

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

async function resume(): Promise<void> {
  // A sign-in at any other address would not count.
  if (HOME && new URL('.', location.href).href !== HOME)
    return location.replace(HOME + location.pathname.split('/').at(-1) + location.search + location.hash)
  const { pairing, event } = load()
  if (pairing) {
    view.showRemote(true)
    element('qr-box').hidden = leadsWithApp
    return signIn(
      undefined,
      remotely(() => pairing),
    )
  }
  const { redirect, sign_in_at } = await fetchContext()
  if (sign_in_at) leadElsewhere(sign_in_at)
  if (event) return finishSignIn(event, redirect)
  // Someone who is signed in gets a link and not a redirect, which could loop with an app that refuses them.
  const profile = wantsAnotherKey ? undefined : await fetchProfile()
  if (profile) void showSignedIn(profile, redirect)
  else if (sign_in_at) location.replace(`${sign_in_at}${wantsAnotherKey ? '&another=1' : ''}${location.hash}`)
}

/** A sign-in on this page would open this app alone. */
function leadElsewhere(signInUrl: string): void {
  for (const id of ['extension', 'toggle-remote', 'another'])
    element(id).onclick = () => location.assign(`${signInUrl}&another=1${location.hash}`)
}

resume().catch(view.showProblem)
