// The limits for each key. Those for each address are in address-limits.ts.

import { Refusal } from '../../util/errors.js'
import { aboutWaiting } from '../../util/waiting-time.js'
import type { CoreConfig } from '../config/config.js'
import type { Count, Counter } from '../store/store.js'

export interface Limit extends Counter {
  /** Throws if this count is past the limit. */
  enforce(count: Count): void
}

export function tooMany(what: string, resetsIn: number): Refusal {
  const retryAfter = Math.max(1, Math.ceil(resetsIn / 1000))
  return new Refusal(
    'rate_limited',
    `Too many ${what}. Try again in ${retryAfter} s.`,
    { retryAfter },
    aboutWaiting(retryAfter),
  )
}

/** A maximum of 0 is no limit. */
export function keyLimit(
  { rateLimitWindow }: CoreConfig,
  key: string,
  max: number,
  what: string,
): Limit | undefined {
  const enforce = ({ count, resetsIn }: Count): void => {
    if (count > max) throw tooMany(what, resetsIn)
  }
  return max === 0 ? undefined : { key, window: rateLimitWindow * 1000, enforce }
}

export function loginLimit(config: CoreConfig, pubkey: string): Limit | undefined {
  return keyLimit(config, `pubkey:${pubkey}`, config.rateLimitPubkey, 'logins by this key')
}
