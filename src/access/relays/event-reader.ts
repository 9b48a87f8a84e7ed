// Asks relays for events, and believes nothing that they say.
import { LRUCache } from 'lru-cache'
import type { Signed } from '../../core/nip98/event.js'
import { hashEvent, isEvent, type NostrEvent, tagValues } from '../../core/nip98/event.js'
import type { EventAddress } from '../../core/nip98/nip19.js'
import { type Clock, toSeconds } from '../../util/clock.js'
import { type Purpose, Relays } from './relays.js'

/** Signatures that one answer may cost. */
const MAX_CHECKS = 16

export type Version = Pick<NostrEvent, 'id' | 'created_at'>

/** A filter of NIP-01, and our own test of what comes back for it. */
export interface Query {
  filter: object
  matches(event: NostrEvent): boolean
}

export interface Reading {
  /** For each query, its newest authentic event. */
  events: (NostrEvent | undefined)[]
  /** There can be both: a relay may send a forgery beside the true event. */
  fault: string | undefined
}

/** The later one wins, and of two from one second, the lower id. */
export function isNewer(version: Version, other: Version | undefined): boolean {
  if (!other) return true
  return version.created_at === other.created_at
    ? version.id < other.id
    : version.created_at > other.created_at
}

/** For an event that its author replaces with each edit. */
export function queryFor({ kind, pubkey, identifier }: EventAddress): Query {
  return {
    filter: { kinds: [kind], authors: [pubkey], '#d': identifier ? [identifier] : undefined, limit: 10 },
    matches: (event) =>
      event.kind === kind &&
      event.pubkey === pubkey &&
      (identifier === undefined || identifier === (tagValues(event, 'd')[0] ?? '')),
  }
}

export class EventReader {
  readonly #relays = new Relays()
  /** Ids whose signature has held. An id is the hash of all that was signed. */
  readonly #verified = new LRUCache<string, true>({ max: 2000 })

  constructor(
    private readonly verify: (signed: Signed) => Promise<boolean>,
    private readonly clock: Clock,
    private readonly eventWindow: number,
  ) {}

  async read(relay: string, purpose: Purpose, queries: Query[]): Promise<Reading> {
    const answer = await this.#relays.ask(
      relay,
      purpose,
      queries.map(({ filter }) => filter),
    )
    const asked = answer.events
      .filter(isEvent)
      .filter((event) => queries.some(({ matches }) => matches(event)))
      .sort((a, b) => (isNewer(a, b) ? -1 : 1))
    let fault =
      answer.fault ??
      (asked.length < answer.events.length ? 'sent an event that was not asked for' : undefined)
    const events: Reading['events'] = queries.map(() => undefined)
    let checks = 0
    for (const event of asked) {
      const wantedBy = queries.flatMap(({ matches }, index) =>
        !events[index] && matches(event) ? index : [],
      )
      if (wantedBy.length === 0) continue
      if (event.created_at > toSeconds(this.clock()) + this.eventWindow) {
        fault ??= 'sent an event that is dated over EVENT_WINDOW ahead'
      } else if (
        hashEvent(event) === event.id &&
        (this.#verified.get(event.id) || (checks++ < MAX_CHECKS && (await this.verify(event))))
      ) {
        this.#verified.set(event.id, true)
        for (const index of wantedBy) events[index] = event
      } else {
        fault ??= 'sent an event with a forged id or signature'
      }
    }
    return { events, fault }
  }

  close(): void {
    this.#relays.close()
  }
}
