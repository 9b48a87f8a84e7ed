// The limits for each key. Those for each address are in http/address-limits.ts.

import { aboutWaiting } from '../../pages/shared/words.js'
import { Refusal } from '../../util/errors.js'
import type { Config } from '../config/config.js'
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
function limit({ rateLimitWindow }: Config, key: string, max: number, what: string): Limit | undefined {
  const enforce = ({ count, resetsIn }: Count): void => {
    if (count > max) throw tooMany(what, resetsIn)
  }
  return max === 0 ? undefined : { key, window: rateLimitWindow * 1000, enforce }
}

export function loginLimit(config: Config, pubkey: string): Limit | undefined {
  return limit(config, `pubkey:${pubkey}`, config.rateLimitPubkey, 'logins by this key')
}

export function ownChangeLimit(config: Config, pubkey: string): Limit | undefined {
  return limit(
    config,
    `change:${pubkey}`,
    config.rateLimitPubkey && Math.max(60, config.rateLimitPubkey),
    'changes by this key',
  )
}

/** Far above what a person does, even in an app that renews its sign-in silently. */
export function codesPerApp({ rateLimitPubkey }: Config): number {
  return Math.max(300, rateLimitPubkey * 10)
}

/** For one browser and one app, so that a redirect loop harms no other. */
export function codeLimit(config: Config, browserAndApp: string): Limit | undefined {
  return limit(
    config,
    `code:${browserAndApp}`,
    config.rateLimitPubkey && codesPerApp(config),
    'sign-ins to this app',
  )
}
