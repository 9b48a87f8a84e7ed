// When each token was last used. That is kept in the store, since using one must not change the roster.

import type { Loss } from '../../access/losses/losses.js'
import type { AppToken } from '../../core/access.js'
import type { Parts } from '../../parts.js'
import type { PersonalToken } from '../../roster/roster.js'

const NOTED_EVERY = 600_000

const keyOf = (id: string): string => `token-use:${id}`

const notedAt = new WeakMap<AppToken, number>()

/** At most once in a while for each token, and without making anyone wait. */
export function noteUse({ store, clock }: Parts, token: AppToken): void {
  const now = clock()
  if (now - (notedAt.get(token) ?? -Infinity) < NOTED_EVERY) return
  notedAt.set(token, now)
  const life = Math.max(1, token.expires_at * 1000 - now)
  store
    .readRecord(keyOf(token.id))
    .then((before) => store.replaceRecord(keyOf(token.id), before, String(now), life))
    // The store logs its own faults.
    .catch(() => undefined)
}

export interface ShownToken extends PersonalToken {
  /** In milliseconds. Undefined if the store knows of no use. */
  usedAt: number | undefined
}

export function tokensWithUses({ store, policy }: Parts, pubkey: string): Promise<ShownToken[]> {
  return Promise.all(
    policy.tokensOf(pubkey).map(async (token) => ({
      ...token,
      usedAt: Number(await store.readRecord(keyOf(token.id))) || undefined,
    })),
  )
}

/** So that there are no more of these records than tokens. */
export async function forgetUses({ store }: Parts, { tokens }: Loss): Promise<void> {
  await Promise.all(tokens.map((id) => store.removeRecord(keyOf(id))))
}
