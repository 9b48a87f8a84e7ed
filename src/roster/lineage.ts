// How revisions of a roster relate to each other.
import { randomBytes } from 'node:crypto'
import { LIMITS, NO_ROSTER, type Roster } from './roster.js'

export function newId(): string {
  return randomBytes(8).toString('hex')
}

/** Makes these contents the revision after `previous`. */
export function nextRevision(previous: Roster, contents: Roster): Roster {
  return {
    ...contents,
    id: previous.id || contents.id || newId(),
    revision: Math.max(previous.revision + 1, contents.revision),
    lineage: [newId(), ...previous.lineage].slice(0, LIMITS.lineage),
  }
}

export function isSame(one: Roster, other: Roster | undefined): boolean {
  return one.lineage[0] === other?.lineage[0]
}

/** Whether `later` is known to hold every change of `earlier`. Beyond its lineage, nothing is known. */
export function contains(later: Roster, earlier: Roster): boolean {
  return earlier.id === later.id && later.lineage.includes(earlier.lineage[0] ?? '')
}

export interface Choice {
  highest: Roster
  /** Two unrelated rosters meet, and Redis has the lower. Nothing may change until the operator has chosen. */
  isConflict: boolean
  /** Those that must be kept in a file before the highest takes their place. */
  toSetAside: Roster[]
}

/** Chooses between Redis's roster and a replica's own copies. docs/reference/storage.md has the same rules as a table. */
export function choose(inRedis: Roster | undefined, ...own: (Roster | undefined)[]): Choice {
  const copies = [inRedis, ...own].filter((one): one is Roster => Boolean(one?.revision))
  // Of equal revisions the first wins, so that all replicas follow Redis.
  const highest = copies.reduce((best, one) => (one.revision > best.revision ? one : best), NO_ROSTER)
  return {
    highest,
    isConflict: inRedis !== undefined && inRedis.id !== highest.id,
    toSetAside: copies.filter((one) => !contains(highest, one)),
  }
}
