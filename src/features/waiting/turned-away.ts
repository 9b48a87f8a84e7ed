// The last keys that signed and were refused. Any stranger can add to them, so they are not in the roster.

import pLimit from 'p-limit'
import type { Parts } from '../../auth/parts.js'
import type { AccessPolicy } from '../../policy/policy.js'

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
export async function noteTurnedAway(parts: Parts, pubkey: string): Promise<void> {
  const { policy, clock } = parts
  if (!policy.rules.managerRoles || policy.isBlocked(pubkey) || queue.pendingCount > MAX_KEYS) return
  await edit(parts, (all) =>
    [{ pubkey, at: clock() }, ...all.filter((one) => one.pubkey !== pubkey)].slice(0, MAX_KEYS),
  )
}

export function isWaiting(policy: AccessPolicy, { pubkey }: TurnedAway): boolean {
  return !policy.rolesOf(pubkey) && !policy.isBlocked(pubkey)
}

/** Whoever was let in or blocked has had their answer, and must not be waiting again when that is undone. */
export async function forgetAnswered(parts: Parts, policy: AccessPolicy): Promise<void> {
  if (policy.rules.managerRoles) await edit(parts, (all) => all.filter((one) => isWaiting(policy, one)))
}

async function edit({ store }: Parts, change: (all: TurnedAway[]) => TurnedAway[]): Promise<void> {
  await queue(async () => {
    for (let tries = 0; tries < TRIES; tries++) {
      const before = await store.readRecord(RECORD)
      const after = JSON.stringify(change(JSON.parse(before ?? '[]')))
      if (after === (before ?? '[]') || (await store.replaceRecord(RECORD, before, after, LIFE))) return
    }
    // The store logs its own faults.
  }).catch(() => undefined)
}
