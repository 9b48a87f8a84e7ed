import { parseKey } from '../../core/nip98/nip19.js'
import { t, type Words } from '../../util/sentence.js'
import type { Version } from '../relays/event-reader.js'

const MAX_MEMBERS = 50_000

/**
 * A retired list is an empty edition with this id, which wins every tie. So it is ordered and saved like any
 * other edition.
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

/** A copy holds the English of one of these. */
const RETIREMENTS = {
  deleted: t('its author deleted it'),
  vanished: t('its author asked all relays to forget their key'),
  expired: t('its expiration time has passed'),
}

export function whyRetired({ why_empty }: Edition): Words {
  return Object.values(RETIREMENTS).find((why) => String(why) === why_empty) ?? t('its author withdrew it')
}

export function retirement(created_at: number, why: keyof typeof RETIREMENTS): Edition {
  return { id: RETIRED, created_at, members: [], why_empty: String(RETIREMENTS[why]) }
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
export function describeEdition(edition: Edition): string {
  const { id, members, why_empty } = edition
  if (id === RETIRED) return `is retired, and admits nobody until a newer edition: ${whyRetired(edition)}`
  if (members.length === 0) return `has 0 members${why_empty ? `: ${why_empty}` : ''}`
  return members.length === 1 ? 'has 1 member' : `has ${members.length} members`
}
