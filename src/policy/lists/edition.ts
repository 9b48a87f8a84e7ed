import type { Version } from '../../nostr/event-reader.js'
import { parseKey } from '../../nostr/nip19.js'

const MAX_MEMBERS = 50_000

/**
 * A retired list is an empty edition with this id, which wins every tie. So it is ordered and saved like any
 * other edition, and a replica of an earlier release that reads the copy admits nobody either.
 */
export const RETIRED = '0'.repeat(64)

/** One version of a list. Times are in seconds. */
export interface Edition extends Version {
  members: string[]
  expires_at?: number | undefined
  /** Why it has no members, if that is known. */
  why_empty?: string | undefined
}

/** What one relay or host gave. */
export interface ListReading {
  edition?: Edition | undefined
  fault?: string | undefined
  /** The relays that the author says they publish to (NIP-65). */
  outbox?: (Version & { relays: string[] }) | undefined
}

export function retirement(created_at: number, why: string): Edition {
  return { id: RETIRED, created_at, members: [], why_empty: why }
}

/** Real lists have stray entries, which must not spoil the rest. */
export function keysIn(entries: unknown[]): string[] {
  return [
    ...new Set(entries.flatMap((entry) => (typeof entry === 'string' && parseKey(entry, 'npub')) || [])),
  ]
}

export function withinLimit(edition: Edition): ListReading {
  return edition.members.length > MAX_MEMBERS
    ? { fault: `sent a list of over ${MAX_MEMBERS} members` }
    : { edition }
}

/** To follow "The list NAME". */
export function describeEdition({ id, members, why_empty }: Edition): string {
  if (id === RETIRED)
    return `is retired, and admits nobody until a newer edition: ${why_empty ?? 'its author withdrew it'}`
  if (members.length === 0) return `has 0 members${why_empty ? `: ${why_empty}` : ''}`
  return members.length === 1 ? 'has 1 member' : `has ${members.length} members`
}
