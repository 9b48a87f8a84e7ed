// The last keys that signed and were refused. Any stranger can add to them, so they are not in the roster.

import pLimit from 'p-limit'
import type { Parts } from '../../auth/parts.js'
import { ignoreRefusal, Refusal } from '../../errors.js'
import type { AccessPolicy } from '../../policy/policy.js'
import { t } from '../../sentence.js'
import { seal, unseal } from '../../tokens/seal.js'

const RECORD = 'turned-away'
const MAX_KEYS = 100
const LIFE = 30 * 86_400_000
const TRIES = 5
const TICKET = 'ask to join'
const TICKET_LIFE = 3_600_000

export interface TurnedAway {
  pubkey: string
  at: number
  /** Set once they have asked to join. It is their own claim. */
  name?: string | undefined
}

const queue = pLimit(1)

/** Newest first. */
async function readTurnedAway({ store }: Parts): Promise<TurnedAway[]> {
  return JSON.parse((await store.readRecord(RECORD)) ?? '[]')
}

/** Gives a ticket with which they can ask to join. In a flood, or while the store fails, some keys are left out. */
export async function noteTurnedAway(parts: Parts, pubkey: string): Promise<string | undefined> {
  const { policy, clock, keys } = parts
  if (!policy.rules.managerRoles || policy.isBlocked(pubkey)) return undefined
  if (queue.pendingCount <= MAX_KEYS)
    await edit(parts, (all) => withKey(all, { pubkey, at: clock() })).catch(ignoreRefusal)
  return seal(keys, TICKET, [pubkey, clock()])
}

/** The key that signed for this ticket. */
export function readTicket({ keys, clock }: Parts, ticket: string): string {
  const [pubkey, issuedAt] = unseal(keys, TICKET, ticket) ?? []
  if (pubkey && clock() - Number(issuedAt) < TICKET_LIFE) return pubkey
  throw new Refusal(
    'invalid_request',
    t('This page has been open too long. Sign in again, and then ask to join.'),
  )
}

export function noteRequest(parts: Parts, pubkey: string, name: string): Promise<void> {
  if (queue.pendingCount > MAX_KEYS)
    throw new Refusal('unavailable', t('Too many people are asking at once. Try again shortly.'))
  return edit(parts, (all) => withKey(all, { pubkey, at: parts.clock(), name }))
}

/** Those who have asked come first, and are the last to make room. Signing again keeps a request. */
function withKey(all: TurnedAway[], added: TurnedAway): TurnedAway[] {
  const name = added.name ?? all.find(({ pubkey }) => pubkey === added.pubkey)?.name
  const others = all.filter(({ pubkey }) => pubkey !== added.pubkey)
  return [{ ...added, name }, ...others].sort((a, b) => Number(!a.name) - Number(!b.name)).slice(0, MAX_KEYS)
}

export async function readWaiting(parts: Parts): Promise<TurnedAway[]> {
  return (await readTurnedAway(parts)).filter((one) => isWaiting(parts.policy, one))
}

function isWaiting(policy: AccessPolicy, { pubkey }: TurnedAway): boolean {
  return !policy.rolesOf(pubkey) && !policy.isBlocked(pubkey)
}

/** Whoever was let in or blocked has had their answer, and must not be waiting again when that is undone. */
export async function forgetAnswered(parts: Parts, policy: AccessPolicy): Promise<void> {
  if (policy.rules.managerRoles)
    await edit(parts, (all) => all.filter((one) => isWaiting(policy, one))).catch(ignoreRefusal)
}

async function edit({ store }: Parts, change: (all: TurnedAway[]) => TurnedAway[]): Promise<void> {
  await queue(async () => {
    for (let tries = 0; tries < TRIES; tries++) {
      const before = await store.readRecord(RECORD)
      const after = JSON.stringify(change(JSON.parse(before ?? '[]')))
      if (after === (before ?? '[]') || (await store.replaceRecord(RECORD, before, after, LIFE))) return
    }
    throw new Refusal('unavailable', t('Too many people are asking at once. Try again shortly.'))
  })
}
