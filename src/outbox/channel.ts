// What the outbox carries, and what each kind of notice must tell it.

import type { LedgerEntry } from '../ledger/ledger.js'
import { causeOf } from '../util/errors.js'
import { type Post, post } from '../util/post.js'

const TIMEOUT_MS = 10_000

/** One that says the same to the same receiver has the same id, so it waits only once. */
export interface Notice extends LedgerEntry {
  /** The channel that sends it. */
  kind: string
  /** The receiver, by that channel's name for it. */
  to: string
  /** When it was added, in milliseconds. */
  at: number
  /** It goes before the receiver's other notices. */
  isUrgent?: true | undefined
}

export interface Outcome {
  /** "failed" concerns the receiver as a whole, and "refused" this notice alone. */
  outcome: 'delivered' | 'refused' | 'failed' | 'dropped'
  status?: number | undefined
  reason?: string | undefined
  /** In milliseconds. */
  retryAfter?: number | undefined
}

export interface Channel<Own extends Notice = never> {
  /** For how many milliseconds of running time a notice is tried. */
  triesFor: number
  /** How many requests of one priority a receiver gets at once, while it answers well. */
  parallel: number
  repeatsRefused?: true
  send(notice: Own): Promise<Outcome>
  report?(notice: Own, outcome: Outcome): void
}

export async function deliver(message: Post, now: number): Promise<Outcome> {
  try {
    const { status, headers } = await post(message, TIMEOUT_MS)
    if (status >= 200 && status < 300) return { outcome: 'delivered', status }
    const isInTrouble = status < 200 || status >= 500 || status === 408 || status === 429
    // Retry-After holds seconds, or a date.
    const { 'retry-after': text = '' } = headers
    const retryAfter = /^[\d.]+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now
    return {
      outcome: isInTrouble ? 'failed' : 'refused',
      status,
      reason: `it answered ${status}`,
      retryAfter,
    }
  } catch (error) {
    return { outcome: 'failed', reason: causeOf(error) }
  }
}
