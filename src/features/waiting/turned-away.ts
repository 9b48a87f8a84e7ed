// The last keys that signed and were refused. Any stranger can add to them, so they are not in the roster.
import pLimit from 'p-limit'
import type { Parts } from '../../auth/parts.js'

const RECORD = 'turned-away'
const MAX_KEYS = 100
const LIFE = 30 * 86_400_000
const TRIES = 5

export interface TurnedAway {
  pubkey: string
  at: number
}

const queue = pLimit(1)

/** Newest first. */
export async function readTurnedAway({ store }: Parts): Promise<TurnedAway[]> {
  return JSON.parse((await store.readRecord(RECORD)) ?? '[]')
}

/** In a flood, or while the store fails, some keys are left out. */
export async function noteTurnedAway({ store, clock, policy }: Parts, pubkey: string): Promise<void> {
  if (!policy.rules.managerRoles || queue.pendingCount > MAX_KEYS) return
  await queue(async () => {
    for (let tries = 0; tries < TRIES; tries++) {
      const before = await store.readRecord(RECORD)
      const others = (JSON.parse(before ?? '[]') as TurnedAway[]).filter((one) => one.pubkey !== pubkey)
      const after = JSON.stringify([{ pubkey, at: clock() }, ...others].slice(0, MAX_KEYS))
      if (await store.replaceRecord(RECORD, before, after, LIFE)) return
    }
  }).catch(() => undefined)
}
