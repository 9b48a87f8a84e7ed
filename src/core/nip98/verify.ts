import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import type { Core } from '../core.js'
import type { Limit } from '../http/key-limits.js'
import { fingerprint } from '../sessions/secrets.js'
import { COUNTER_BYTES } from '../store/store.js'
import { checkEvent, type SignedRequest } from './checks.js'
import type { NostrEvent } from './event.js'

/** Seconds that a claim outlives its event, for requests that queue and replicas whose clocks differ. */
const CLAIM_MARGIN = 60

/** Proves that the event's author signed this request, and writes nothing. Returns the signed URL. */
export async function verifyEvent(
  parts: Core,
  event: NostrEvent,
  request: SignedRequest,
  shareOfQueue?: number,
): Promise<string> {
  const url = checkEvent(event, request, toSeconds(parts.clock()), parts.config.eventWindow)
  if (!(await parts.verifier.verify(event, shareOfQueue))) {
    throw new Refusal(
      'invalid_signature',
      '"sig" is not a signature of "id" by "pubkey". Sign the event again.',
    )
  }
  return url
}

/** Two requests of one second are one event with two signatures, so for a request each signature works once. */
export function claimSignature(parts: Core, event: NostrEvent): Promise<void> {
  return claimEvent(parts, event, undefined, fingerprint(event.sig))
}

/** Uses the event up, then counts it against the limit. Verify it first, or a forgery takes the real one's id. */
export async function claimEvent(
  { store, config, clock, unlisted }: Core,
  event: NostrEvent,
  limit?: Limit,
  part?: string,
): Promise<void> {
  await unlisted.requireRoom(event.pubkey, 2 * COUNTER_BYTES)
  const now = toSeconds(clock())
  const life = event.created_at + config.eventWindow + CLAIM_MARGIN - now
  // The window was checked before the queue, and a process can be paused for longer than any margin.
  const result =
    life > 0 ? await store.claim(event.id, event.created_at, life * 1000, limit, part) : 'forgotten'
  if (result === 'forgotten') {
    throw new Refusal(
      'event_expired',
      'The event is older than the service\'s record of used events, which has just started again. Sign a new one, dated by "server_time".',
      { serverTime: now },
    )
  }
  if (result === 'replayed') {
    throw new Refusal(
      'event_replayed',
      `This event has been used. Sign a new one. Two events signed in one second have the same id${part ? ', and with some signers the same signature' : ''}, unless a tag such as ["nonce", "<random text>"] tells them apart.`,
    )
  }
  if (result !== 'claimed') limit?.enforce(result)
}
