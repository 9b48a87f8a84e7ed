// All that touches the document. Text goes in through textContent alone.
import type { Profile } from './api.js'
import { Problem } from './problems.js'

export function element<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind
}

const EXTRAS = ['install', 'again', 'approve', 'code', 'refused']

/** Replaces the last message, and whatever came with it. */
export function say(status: string, problem = ''): void {
  element('status').textContent = status
  element('problem').textContent = problem
  for (const id of EXTRAS) element(id).hidden = true
}

/** The problem's offer is shown only within an attempt to sign in, where it makes sense. */
export function showProblem(error: unknown, inAttempt = false): void {
  const known = error instanceof Problem
  if (!known) console.error(error)
  say('', known ? error.message : 'Something went wrong. Reload this page, then try again.')
  if (known && inAttempt && error.offer) element(error.offer).hidden = false
  if (known && error.npub) element('refused').hidden = false
  element('refused-npub').textContent = (known && error.npub) || ''
  element('problem').scrollIntoView({ block: 'nearest' })
}

/** A problem within an attempt that goes on, so its code and links stay. Undefined takes it away. */
export function showSetback(problem: Problem | undefined): void {
  element('problem').textContent = problem?.message ?? ''
  element('again').hidden = !problem?.offer
  if (problem?.offer) element('status').textContent = ''
  if (problem) setBusy(undefined)
}

export function showRemote(isOpen: boolean): void {
  element('remote').hidden = !isOpen
  element('toggle-remote').setAttribute('aria-expanded', String(isOpen))
}

/** For a phone with no extension. */
export function leadWithApp(): void {
  element('remote').after(element('extension'))
  element('extension').classList.remove('primary')
  element('toggle-remote').classList.add('primary')
}

/** Not "disabled", which would take the keyboard's focus away. */
export function setBusy(button: HTMLElement | undefined): void {
  for (const busy of Array.from(document.querySelectorAll('[aria-disabled]')))
    busy.removeAttribute('aria-disabled')
  button?.setAttribute('aria-disabled', 'true')
}

export function isBusy(button: HTMLElement): boolean {
  return button.hasAttribute('aria-disabled')
}

/** Does nothing if another key is on show by now. */
export function showName({ npub, name = '' }: Profile): void {
  if (element('npub').textContent !== npub) return
  element('user-name').textContent = name
  for (const id of ['user-name', 'user-name-label']) element(id).hidden = !name
}

export function showProfile(profile: Profile, redirect: string | undefined): void {
  const { npub, roles } = profile
  element('npub').textContent = npub
  showName(profile)
  element('roles').replaceChildren(
    ...roles.map((role) => Object.assign(document.createElement('li'), { textContent: role })),
  )
  Object.assign(element('continue'), { hidden: !redirect, href: redirect ?? '' })
  element('ways').hidden = true
  element('profile').hidden = false
  element('signed-in').focus()
}

export function showWays(): void {
  element('profile').hidden = true
  element('ways').hidden = false
  element('extension').focus()
}

export function showCode(uri: string, modules: boolean[][]): void {
  say('Open the link or scan the code, approve in your signer app, then come back here.')
  const squares = modules.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : '')))
  element('qr').setAttribute('viewBox', `0 0 ${modules.length} ${modules.length}`)
  element('qr-path').setAttribute('d', squares.join(''))
  Object.assign(element('code-link'), { href: uri })
  element('code').hidden = false
  element('code').scrollIntoView({ block: 'nearest' })
}

export function showApprovalPage(address: string): void {
  const url = httpsUrl(address)
  if (!url) {
    say(
      '',
      'Your signer sent an approval link that is not secure, so it is not shown. Approve in the app itself.',
    )
    return
  }
  say(`Your signer asks you to approve at ${url.host}. Do that, then come back here.`)
  Object.assign(element('approve'), { hidden: false, href: url.href })
}

function httpsUrl(address: string): URL | undefined {
  try {
    const url = new URL(address)
    return url.protocol === 'https:' ? url : undefined
  } catch {
    return undefined
  }
}

export function nudge(waitingFor: string): void {
  setBusy(undefined)
  // A code, an approval link or a problem already says what to do.
  if (!element('code').hidden || !element('approve').hidden || element('problem').textContent) return
  say(`There is no answer from ${waitingFor} yet. Open it and approve the request, or try again.`)
  element('again').hidden = false
}
