// One attempt to sign in, with any signer.

import { t } from '../../util/sentence.js'
import { fetchContext, LOGIN_URL, postLogin } from './api.js'
import { arrive } from './arrival.js'
import type { WayKind } from './last-way.js'
import { rememberWay } from './last-way.js'
import { link } from './link.js'
import { offerPasskey } from './passkey.js'
import { Problem } from './problem.js'
import { showProblem } from './problems.js'
import { save } from './saved.js'
import type { Draft, Signer } from './state.js'
import { type Screen, say, show, state } from './state.js'

/** After this long the page says that nothing has come, and goes on waiting. */
const NUDGE_AFTER = 10_000

const NUDGES = {
  extension: t('There is no answer from your extension yet. Open it and approve the request.'),
  app: t(
    'There is no answer from your signer app yet. Open it and approve the request. If it shows nothing, update it: old versions cannot read our requests.',
  ),
}

export interface Way {
  kind: Exclude<WayKind, 'passkey'>
  connect(signal: AbortSignal, serverTime: number): Promise<Signer>
}

let attempt = new AbortController()
/** Kept after a failure, since a bunker link's secret works only once. */
let signer: Signer | undefined
let lastWay: Way | undefined

/** An extension is waited for on the screen that has its button. */
function screenFor({ kind }: Way): 'waiting' | 'start' | 'own key' {
  if (kind === 'app') return 'waiting'
  return link.offer?.may_join ? 'own key' : 'start'
}

export function signIn(way: Way): void {
  void forgetSigner()
  lastWay = way
  signAgain()
}

/** A new attempt replaces the one before, whose late answers are then dropped. */
export function signAgain(): void {
  attempt.abort()
  attempt = new AbortController()
  const { signal } = attempt
  if (!lastWay) return void location.reload()
  show({ screen: screenFor(lastWay), status: t('Connecting…') })
  logIn(lastWay, signal).catch((error) => signal.aborted || showProblem(error))
}

/** Gives up any attempt. */
export function goTo(screen: Screen): void {
  attempt.abort()
  void forgetSigner()
  save(undefined)
  show(screen)
}

async function forgetSigner(): Promise<void> {
  const closing = signer?.close?.()
  signer = undefined
  await closing
}

async function logIn(way: Way, signal: AbortSignal): Promise<void> {
  async function step<Result>(work: Promise<Result>): Promise<Result> {
    const result = await work
    signal.throwIfAborted()
    return result
  }
  function fromSigner<Result>(work: Promise<Result>): Promise<Result> {
    // A code, an approval link or a problem already says what to do.
    const nudge = setInterval(() => {
      const isPlain =
        state.screen === 'start' ||
        state.screen === 'own key' ||
        (state.screen === 'waiting' && !state.approvalUrl)
      if (!signal.aborted && isPlain && !state.problem) say({ status: NUDGES[way.kind], mayRetry: true })
    }, NUDGE_AFTER)
    signal.addEventListener('abort', () => clearInterval(nudge))
    return step(work.finally(() => clearInterval(nudge)))
  }

  // First, so that nobody is asked to approve what cannot work.
  const before = await step(fetchContext())
  signer ??= await fromSigner(way.connect(signal, before.server_time))
  // Again, since connecting can take minutes. The browser's own clock may be far off.
  const { server_time } = await step(fetchContext())
  show({ screen: screenFor(way), status: signer.request })
  const event = await fromSigner(signer.sign(loginDraft(server_time)))
  rememberWay(way.kind)
  await deliver(event)
}

/** Also for an event that was signed just before the tab was reloaded. */
export async function deliver(event: object): Promise<void> {
  say({ status: t('Signing in…') })
  save({ event })
  try {
    const token = await postLogin(event).finally(() => save(undefined))
    await forgetSigner()
    await arrive(token)
  } catch (error) {
    if (!(error instanceof Problem && error.next === 'again')) await forgetSigner()
    const next = error instanceof Problem && error.next !== 'again' ? error.next : undefined
    if (next?.screen !== 'passkey') throw error
    offerPasskey(next.step)
  }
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

/** An extension can be asked again at once. A signer app has been told to forget this page. */
export function tryAgain(): void {
  if (lastWay?.kind === 'extension') signAgain()
  else goTo({ screen: 'start' })
}
