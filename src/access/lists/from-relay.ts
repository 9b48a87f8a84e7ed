// Reads a list from one relay, with the ways in which its author can retire it.
import { type NostrEvent, tagValues } from '../../core/nip98/event.js'
import type { EventAddress } from '../../core/nip98/nip19.js'
import { type EventReader, isNewer, type Query, queryFor } from '../relays/event-reader.js'
import { type Edition, keysIn, type ListReading, RETIRED, retirement, withinLimit } from './edition.js'

const KINDS = { deletion: 5, vanishing: 62, relayList: 10002 }

export async function readFromRelay(
  reader: EventReader,
  relay: string,
  address: EventAddress,
  current: Edition | undefined,
): Promise<ListReading> {
  const { kind, pubkey, identifier = '' } = address
  const deleting = (tag: 'a' | 'e', value: string): Query => ({
    filter: { kinds: [KINDS.deletion], authors: [pubkey], [`#${tag}`]: [value], limit: 10 },
    matches: (event) =>
      event.kind === KINDS.deletion && event.pubkey === pubkey && tagValues(event, tag).includes(value),
  })
  const { events, fault } = await reader.read(relay, 'list', [
    queryFor(address),
    deleting('a', `${kind}:${pubkey}:${identifier}`),
    deleting('e', current?.id ?? RETIRED),
    queryFor({ kind: KINDS.vanishing, pubkey }),
    queryFor({ kind: KINDS.relayList, pubkey }),
  ])
  const [list, byAddress, byId, vanishing, relayList] = events
  const found =
    list &&
    (list.id === current?.id ? { edition: { ...current, expires_at: expiryOf(list) } } : editionOf(list))

  // A deletion by address covers every edition up to its own date. One by id covers that edition (NIP-09).
  const candidates = [found?.edition]
  if (byAddress) candidates.push(retirement(byAddress.created_at, 'deleted'))
  if (byId && current) candidates.push(retirement(current.created_at, 'deleted'))
  if (vanishing && tagValues(vanishing, 'relay').includes('ALL_RELAYS'))
    candidates.push(retirement(vanishing.created_at, 'vanished'))
  if (
    list &&
    isNewer(list, current) &&
    (await reader.read(relay, 'list', [deleting('e', list.id)])).events[0]
  )
    candidates.push(retirement(list.created_at, 'deleted'))

  return {
    edition: candidates.reduce((best, other) => (other && isNewer(other, best) ? other : best)),
    fault: found?.fault ?? fault,
    outbox: relayList && {
      id: relayList.id,
      created_at: relayList.created_at,
      relays: writeRelaysOf(relayList),
    },
  }
}

function editionOf(event: NostrEvent): ListReading {
  const members = keysIn(tagValues(event, 'p'))
  const hasPrivateEntries = members.length === 0 && event.content !== '' && !event.content.startsWith('{')
  const why_empty = hasPrivateEntries ? 'private entries cannot be read' : undefined
  return withinLimit({
    id: event.id,
    created_at: event.created_at,
    members,
    expires_at: expiryOf(event),
    why_empty,
  })
}

/** NIP-40. */
function expiryOf(event: NostrEvent): number | undefined {
  const time = tagValues(event, 'expiration').find((text) => /^\d{1,12}$/.test(text))
  return time === undefined ? undefined : Number(time)
}

function writeRelaysOf({ tags }: NostrEvent): string[] {
  return tags
    .flatMap(([name, url, marker]) =>
      name === 'r' && url && url.length <= 200 && marker !== 'read' ? url : [],
    )
    .slice(0, 100)
}
