// Who gets a place on the waiting list, and who loses one.

import type { FastifyRequest } from 'fastify'
import pLimit from 'p-limit'
import type { AccessPolicy } from '../../access/policy.js'
import { seal, unseal } from '../../access/seal.js'
import { clientNetwork } from '../../core/http/client-address.js'
import { fingerprint } from '../../core/sessions/secrets.js'
import type { LedgerEntry } from '../../ledger/ledger.js'
import type { Parts } from '../../parts.js'
import type { WaitingKey } from '../../roster/waiting-list.js'
import { WAITING_TTL_MS } from '../../roster/waiting-list.js'
import type { Call } from '../../route.js'
import { ignoreRefusal, Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'

/** Where release 0.5 kept the whole list, as one record. */
const VERSION_1_RECORD = 'turned-away'
const MAX_KEYS = 100
/** Of those, so that one visitor with throwaway keys can neither push out real requests nor bury them. */
const MAX_PER_ADDRESS = 5

const TICKET = 'ask to join'
const TICKET_TTL_MS = 3_600_000

const queue = pLimit(1)

/** Those who have asked come first, and then the newest. */
async function readRecorded({ store, waiting, clock }: Parts): Promise<(WaitingKey & LedgerEntry)[]> {
  const old = await store.readRecord(VERSION_1_RECORD)
  if (old)
    await waiting.put((JSON.parse(old) as WaitingKey[]).reverse().map((one) => ({ ...one, id: one.pubkey })))
  await waiting.sync(true)
  if (old) await store.removeRecord(VERSION_1_RECORD)
  for (const { id, at } of waiting.entries.values()) if (clock() - at > WAITING_TTL_MS) waiting.remove(id)
  return [...waiting.entries.values()]
    .reverse()
    .sort((a, b) => Number(!a.name) - Number(!b.name) || b.at - a.at)
}

/** Gives a ticket with which they can ask to join. In a flood, or while the store fails, some keys are left out. */
export async function noteWaiting(call: Call, pubkey: string): Promise<FastifyRequest['joining']> {
  const { parts } = call
  const { policy, clock, keys } = parts
  if (!policy.rules.managerRoles || policy.isBlocked(pubkey)) return undefined
  if (queue.pendingCount <= MAX_KEYS) await add(call, pubkey).catch(ignoreRefusal)
  const has_asked = parts.waiting.entries.get(pubkey)?.name ? true : undefined
  return { ticket: seal(keys, TICKET, [pubkey, clock()]), has_asked }
}

/** The key that signed for this ticket. */
export function readTicket({ keys, clock }: Parts, ticket: string): string {
  const [pubkey, issuedAt] = unseal(keys, TICKET, ticket) ?? []
  if (pubkey && clock() - Number(issuedAt) < TICKET_TTL_MS) return pubkey
  throw new Refusal(
    'invalid_request',
    t('This page has been open too long. Sign in again, and then ask to join.'),
  )
}

export function noteRequest(call: Call, pubkey: string, name: string): Promise<void> {
  if (queue.pendingCount > MAX_KEYS)
    throw new Refusal('unavailable', t('Too many people are asking at once. Try again shortly.'))
  return add(call, pubkey, name)
}

export function dismiss(parts: Parts, pubkey: string): Promise<void> {
  return edit(parts, (all) => all.filter((one) => one.pubkey !== pubkey))
}

/** Those who have asked come first, and are the last to make room. Signing again keeps a request. */
function add({ parts, request }: Call, pubkey: string, asked?: string): Promise<void> {
  const { config, keys, clock } = parts
  const from = fingerprint(seal(keys, 'address', [fingerprint(clientNetwork(config, request))]))
  // With no limit for an address, the service may well see all visitors at one.
  const places = config.rateLimitIp === 0 ? Infinity : MAX_PER_ADDRESS
  return edit(parts, (all) => {
    const earlier = all.find((one) => one.pubkey === pubkey)
    const added = {
      pubkey,
      at: clock(),
      name: asked ?? earlier?.name,
      from: earlier?.name ? earlier.from : from,
    }
    const others = all.filter((one) => one !== earlier)
    const neighbours = others.filter((one) => one.from === added.from)
    const displaced = neighbours.length >= places && !earlier?.name ? neighbours.at(-1) : undefined
    if (displaced?.name)
      throw new Refusal(
        'rate_limited',
        t('Several people from your network are waiting already. Try again later, or ask for an invitation.'),
        { retryAfter: 3600 },
      )
    const kept = [added, ...others.filter((one) => one !== displaced)]
    return withinLimit(kept.sort((a, b) => Number(!a.name) - Number(!b.name)))
  })
}

/** If all have asked, the address with the most requests gives up its oldest. */
function withinLimit(all: WaitingKey[]): WaitingKey[] {
  if (all.length <= MAX_KEYS || !all.at(-1)?.name) return all.slice(0, MAX_KEYS)
  const counts = new Map<string | undefined, number>()
  for (const { from } of all) counts.set(from, (counts.get(from) ?? 0) + 1)
  const most = Math.max(...counts.values())
  return all.toSpliced(
    all.findLastIndex(({ from }) => counts.get(from) === most),
    1,
  )
}

export async function readWaiting(parts: Parts): Promise<WaitingKey[]> {
  return (await readRecorded(parts)).filter((one) => isWaiting(parts.policy, one))
}

function isWaiting(policy: AccessPolicy, { pubkey }: WaitingKey): boolean {
  return !policy.rolesOf(pubkey) && !policy.isBlocked(pubkey)
}

/** Whoever was let in or blocked has had their answer, and must not be waiting again when that is undone. */
export async function forgetAnswered(parts: Parts, policy: AccessPolicy): Promise<void> {
  if (policy.rules.managerRoles)
    await edit(parts, (all) => all.filter((one) => isWaiting(policy, one))).catch(ignoreRefusal)
}

async function edit(parts: Parts, change: (all: WaitingKey[]) => WaitingKey[]): Promise<void> {
  await queue(async () => {
    const before = await readRecorded(parts)
    const after = change(before)
    for (const one of before) if (!after.includes(one)) parts.waiting.remove(one.id)
    await parts.waiting.put(after.filter((one) => !('id' in one)).map((one) => ({ ...one, id: one.pubkey })))
  })
}
