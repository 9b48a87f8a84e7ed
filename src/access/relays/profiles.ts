import { setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import type { Logger } from 'pino'
import type { Config } from '../../config/config.js'
import type { Clock } from '../../util/clock.js'
import { type EventReader, isNewer, queryFor, type Version } from './event-reader.js'
import { type Profile, parseProfile } from './profile-text.js'

const METADATA_KIND = 0
const MAX_KEPT = 10_000
/** Questions that may be open or waiting at one relay. */
const MAX_OPEN = 32
const MAX_WAIT = 2000
const ASK_AGAIN_AFTER = { found: 600_000, missing: 60_000 }

interface Entry {
  askedAt: number
  /** Settles once the relays have first answered, or MAX_WAIT has passed. */
  firstAnswer?: Promise<unknown>
  version?: Version
  profile?: Profile
}

/** What users call themselves. It is for display, and never says who someone is. */
export class Profiles {
  readonly #entries = new LRUCache<string, Entry>({ max: MAX_KEPT })
  readonly #open = new Map<string, number>()
  #loading: Promise<unknown> | undefined
  /** Goes up with each profile that arrives. */
  arrivals = 0

  constructor(
    private readonly parts: {
      config: Pick<Config, 'profileRelays'>
      clock: Clock
      reader: EventReader
      log: Logger
      /** False for an id that is no Nostr key, or no longer its owner's. No relay hears of those. */
      hasProfile(pubkey: string): boolean
    },
  ) {}

  /** What is known now. The relays are asked in the background. */
  peek(pubkey: string): Profile | undefined {
    return this.#entryFor(pubkey)?.profile
  }

  /** Gives the profile, and waits a moment if the relays are being asked for the first time. */
  async find(pubkey: string): Promise<Profile | undefined> {
    const entry = this.#entryFor(pubkey)
    await entry?.firstAnswer
    return entry?.profile
  }

  /** What is known now, without asking anyone. */
  known(pubkey: string): Profile | undefined {
    return this.parts.hasProfile(pubkey) ? this.#entries.peek(pubkey)?.profile : undefined
  }

  /** Asks in the background for those that were never asked for, a few at a time, and waits a moment for that. */
  async loadAll(pubkeys: () => Iterable<string>): Promise<void> {
    if (this.parts.config.profileRelays.length === 0) return
    if (!this.#loading) {
      const missing = [...new Set(pubkeys())]
        .slice(0, MAX_KEPT / 2)
        .filter((pubkey) => !this.#entries.has(pubkey))
        .values()
      const work = async (): Promise<void> => {
        for (const pubkey of missing) await this.find(pubkey)
      }
      this.#loading = Promise.all(Array.from({ length: 4 }, work)).finally(() => (this.#loading = undefined))
    }
    await Promise.race([this.#loading, sleep(MAX_WAIT, undefined, { ref: false })])
  }

  #entryFor(pubkey: string): Entry | undefined {
    const { config, clock } = this.parts
    if (!this.parts.hasProfile(pubkey)) return undefined
    const known = this.#entries.get(pubkey)
    if (known && clock() - known.askedAt < ASK_AGAIN_AFTER[known.profile ? 'found' : 'missing']) return known
    const relays = config.profileRelays.filter((relay) => (this.#open.get(relay) ?? 0) < MAX_OPEN)
    if (relays.length === 0) return known
    const entry: Entry = Object.assign(known ?? {}, { askedAt: clock() })
    const answers = Promise.allSettled(relays.map((relay) => this.#ask(relay, pubkey, entry)))
    entry.firstAnswer ??= Promise.race([answers, sleep(MAX_WAIT)])
    this.#entries.set(pubkey, entry)
    return entry
  }

  async #ask(relay: string, pubkey: string, entry: Entry): Promise<void> {
    const count = (change: number): unknown => this.#open.set(relay, (this.#open.get(relay) ?? 0) + change)
    count(1)
    const query = queryFor({ kind: METADATA_KIND, pubkey })
    const {
      events: [event],
      fault,
    } = await this.parts.reader.read(relay, 'profile', [query]).finally(() => count(-1))
    if (fault) this.parts.log.debug(`For a profile, ${relay} ${fault}.`)
    if (!event || !isNewer(event, entry.version)) return
    entry.version = { id: event.id, created_at: event.created_at }
    entry.profile = parseProfile(event.content)
    this.arrivals++
  }
}
