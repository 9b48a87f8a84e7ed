import { fetchContext, fetchProfile, HOME, LOGIN_URL, postLogin } from './api.js'
import { Problem } from './problems.js'
import { save } from './saved.js'
import { showSignedIn } from './signed-in.js'
import type { Draft, Signer } from './signer.js'
import * as view from './view.js'

/** After this long the page says that nothing has come, frees the button, and goes on waiting. */
const NUDGE_AFTER = 10_000

export const sessionsAreOn: boolean = document.body.dataset.sessions === 'true'

export type Connect = (signal: AbortSignal, serverTime: number) => Promise<Signer>

interface Grant {
  token: string | undefined
  redirect: string | undefined
}

let attempt = new AbortController()
/** Kept after a failure, since a bunker link's secret works only once. */
let signer: Signer | undefined
let lastConnect: Connect | undefined

export function signIn(button: HTMLElement | undefined, connect: Connect): void {
  if (button && view.isBusy(button)) return
  forgetSigner()
  lastConnect = connect
  void runAttempt(button, connect)
}

export function signAgain(): void {
  const button = view.element('extension')
  // "Sign again" is about to be hidden, and would take the focus with it.
  button.focus()
  if (lastConnect) void runAttempt(button, lastConnect)
}

function forgetSigner(): void {
  signer?.close?.()
  signer = undefined
}

/** A new attempt replaces the one before, whose late answers are then dropped. */
async function runAttempt(button: HTMLElement | undefined, connect: Connect): Promise<void> {
  attempt.abort()
  attempt = new AbortController()
  const { signal } = attempt
  view.setBusy(button)
  view.say('Connecting…')
  try {
    const grant = await logIn(connect, signal)
    forgetSigner()
    await arrive(grant)
  } catch (error) {
    if (!signal.aborted) view.showProblem(error, true)
  } finally {
    if (!signal.aborted) view.setBusy(undefined)
  }
}

async function logIn(connect: Connect, signal: AbortSignal): Promise<Grant> {
  async function step<Result>(work: Promise<Result>, waitingFor?: string): Promise<Result> {
    const nudge = setTimeout(() => waitingFor && !signal.aborted && view.nudge(waitingFor), NUDGE_AFTER)
    const result = await work.finally(() => clearTimeout(nudge))
    signal.throwIfAborted()
    return result
  }
  // First, so that nobody is asked to approve what cannot work.
  const before = await step(fetchContext())
  signer ??= await step(connect(signal, before.server_time), 'your signer app')
  // Again, since connecting can take minutes. The browser's own clock may be far off.
  const { server_time, redirect } = await step(fetchContext())
  view.say(`Approve the request in ${signer.name}.`)
  const event = await step(signer.sign(loginDraft(server_time)), signer.name)
  view.say('Signing in…')
  return { token: await step(deliver(event)), redirect }
}

async function deliver(event: object): Promise<string | undefined> {
  save({ event })
  return postLogin(event).finally(() => save(undefined))
}

/** For an event that was signed just before the tab was reloaded. */
export async function finishSignIn(event: object, redirect: string | undefined): Promise<void> {
  await arrive({ token: await deliver(event), redirect })
}

function loginDraft(created_at: number): Draft {
  const nonce = crypto.getRandomValues(new Uint32Array(2)).join('')
  return {
    kind: 27235,
    created_at,
    content: '',
    tags: [
      ['u', LOGIN_URL],
      ['method', 'POST'],
      ['nonce', nonce],
    ],
  }
}

async function arrive({ token, redirect }: Grant): Promise<void> {
  // By the cookie, to learn that it was kept. Without it the app would send the user straight back.
  const profile = await fetchProfile(sessionsAreOn ? undefined : token)
  if (!profile && !token) throw new Problem('The connection broke before the sign-in was complete.', 'again')
  if (!profile)
    throw new Problem('Your browser did not keep the sign-in. Allow cookies for this site, then try again.')
  if (HOME) return location.reload()
  if (redirect && sessionsAreOn) return location.replace(redirect)
  view.say('')
  void showSignedIn(profile, undefined, sessionsAreOn ? undefined : token)
}
