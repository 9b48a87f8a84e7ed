// Finds the version of a replaceable event that is in force (NIP-01), and believes nothing that a relay says.
import { type Clock, toSeconds } from '../clock.js'
import type { Config } from '../config/config.js'
import { hashEvent, isEvent, type NostrEvent, tagValues } from './event.js'
import type { EventAddress } from './nip19.js'
import { askRelay } from './relay.js'
import type { Signed } from './signature.js'

/** Signatures that one answer may cost. */
const MAX_CHECKS = 16

export type Version = Pick<NostrEvent, 'id' | 'created_at'>

export interface ReaderParts {
  config: Pick<Config, 'eventWindow'>
  clock: Clock
  verifier: { verifyInTurn(signed: Signed): Promise<boolean> }
}

/** The later one wins, and of two from one second, the lower id. */
export function isNewer(version: Version, other: Version | undefined): boolean {
  if (!other) return true
  return version.created_at === other.created_at
    ? version.id < other.id
    : version.created_at > other.created_at
}

/** The newest true event that this relay has, if any, and what was wrong with its answer, if anything. */
export async function readNewest(
  parts: ReaderParts,
  relay: string,
  address: EventAddress,
  maxBytes: number,
): Promise<{ event?: NostrEvent; fault: string | undefined }> {
  const { kind, pubkey, identifier } = address
  const filter = { kinds: [kind], authors: [pubkey], '#d': identifier ? [identifier] : undefined, limit: 10 }
  const answer = await askRelay(relay, filter, maxBytes)
  const candidates = answer.events
    .filter(isEvent)
    .filter((event) => isAt(address, event))
    .sort((a, b) => (isNewer(a, b) ? -1 : 1))
  let fault =
    answer.fault ??
    (candidates.length < answer.events.length ? 'sent an event that was not asked for' : undefined)
  let checks = 0
  for (const event of candidates) {
    if (event.created_at > toSeconds(parts.clock()) + parts.config.eventWindow) {
      fault ??= 'sent an event that is dated over EVENT_WINDOW ahead'
    } else if (
      hashEvent(event) === event.id &&
      checks++ < MAX_CHECKS &&
      (await parts.verifier.verifyInTurn(event))
    ) {
      return { event, fault }
    } else {
      fault ??= 'sent an event with a forged id or signature'
    }
  }
  return { fault }
}

function isAt({ kind, pubkey, identifier }: EventAddress, event: NostrEvent): boolean {
  const hasIdentifier = identifier === undefined || identifier === (tagValues(event, 'd')[0] ?? '')
  return event.kind === kind && event.pubkey === pubkey && hasIdentifier
}
