// How revisions of a roster relate to each other.
import { randomBytes } from 'node:crypto'
import { LIMITS, type Roster } from './roster.js'

export function newId(): string {
  return randomBytes(8).toString('hex')
}

/** Makes these contents the revision after `previous`. */
export function nextRevision(previous: Roster, contents: Roster): Roster {
  return {
    ...contents,
    id: previous.id || contents.id || newId(),
    revision: Math.max(previous.revision + 1, contents.revision),
    history: [newId(), ...previous.history].slice(0, LIMITS.history),
  }
}

export function isSame(one: Roster, other: Roster | undefined): boolean {
  return one.history[0] === other?.history[0]
}

/** The first says which roster is meant. Of its revisions, the highest is in force. */
export function newestOf([first, ...others]: Roster[]): Roster | undefined {
  return (
    first &&
    others.reduce((best, one) => (one.id === best.id && one.revision > best.revision ? one : best), first)
  )
}

/** Whether `earlier` holds no change that `later` lacks, as far as the history reaches. */
export function leadsTo(earlier: Roster, later: Roster): boolean {
  const isBeyondHistory = later.revision - earlier.revision >= LIMITS.history
  return earlier.id === later.id && (isBeyondHistory || later.history.includes(earlier.history[0] ?? ''))
}
