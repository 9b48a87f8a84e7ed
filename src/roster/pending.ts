// A change is saved together with what it replaced. So whoever starts after a kill can work out what must follow.

import { isDeepStrictEqual } from 'node:util'
import type { History } from './history/history.js'
import type { Entry, PendingChange, Roster } from './roster.js'
import { LIMITS } from './roster.js'

/** `after`, with this change noted as pending. `pubkeys` are all the keys whose entries may differ. */
export function withPending(
  before: Roster,
  after: Roster,
  change: Pick<PendingChange, 'ids' | 'at' | 'record'>,
  pubkeys: Iterable<string>,
): Roster {
  const entries = [...pubkeys]
    .filter((pubkey) => !isDeepStrictEqual(before.keys.get(pubkey), after.keys.get(pubkey)))
    .map((pubkey): Entry => before.keys.get(pubkey) ?? { pubkey })
  const restrictions = before.restrictions === after.restrictions ? undefined : [...before.restrictions]
  return {
    ...after,
    pending: [...after.pending, { ...change, entries, restrictions }].slice(-LIMITS.pending),
  }
}

/** The roster before the changes that are not in the history yet, as far as they bear on who may open what. */
export async function undoPending(roster: Roster, history: History): Promise<Roster> {
  if (roster.pending.length > 0) await history.sync()
  const changes = roster.pending.filter(({ ids: [id = ''] }) => !history.has(id))
  if (changes.length === 0) return roster
  const keys = new Map(roster.keys)
  for (const { entries } of changes.toReversed()) for (const entry of entries) keys.set(entry.pubkey, entry)
  const earliest = changes.find(({ restrictions }) => restrictions)?.restrictions
  return { ...roster, keys, restrictions: earliest ? new Map(earliest) : roster.restrictions }
}
