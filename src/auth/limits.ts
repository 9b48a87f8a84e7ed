import type { Config } from '../config/config.js'
import { Refusal } from '../errors.js'
import type { Count, Counter } from '../store/store.js'
import type { Parts } from './parts.js'

type Settings = Pick<Config, 'rateLimitIp' | 'rateLimitPubkey' | 'rateLimitWindow'>

/** By the name that each has in the store. A maximum of 0 is no limit. */
const KINDS = {
  ip: { what: 'logins from this address', max: (config) => config.rateLimitIp },
  token: { what: 'token requests from this address', max: (config) => config.rateLimitIp },
  pubkey: { what: 'logins by this key', max: (config) => config.rateLimitPubkey },
  // Far above what a person does, even with many apps that renew their sign-ins silently.
  code: {
    what: 'sign-ins to apps by this key',
    max: ({ rateLimitPubkey }) => rateLimitPubkey && Math.max(300, rateLimitPubkey * 10),
  },
} satisfies Record<string, { what: string; max(config: Settings): number }>

export interface Limit extends Counter {
  /** Throws if this count is past the limit. */
  enforce(count: Count): void
}

export function limitOn(config: Settings, kind: keyof typeof KINDS, who: string): Limit | undefined {
  const max = KINDS[kind].max(config)
  if (max === 0) return undefined
  return {
    key: `${kind}:${who}`,
    window: config.rateLimitWindow * 1000,
    enforce({ count, resetsIn }) {
      if (count <= max) return
      const retryAfter = Math.max(1, Math.ceil(resetsIn / 1000))
      throw new Refusal('rate_limited', `Too many ${KINDS[kind].what}. Try again in ${retryAfter} s.`, {
        retryAfter,
      })
    },
  }
}

/** Counts one use, and refuses it if it is past the limit. */
export async function countAgainst(
  { config, store }: Parts,
  kind: keyof typeof KINDS,
  who: string,
): Promise<void> {
  const limit = limitOn(config, kind, who)
  if (limit) limit.enforce(await store.count(limit.key, limit.window))
}
