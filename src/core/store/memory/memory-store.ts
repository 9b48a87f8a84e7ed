import type { Clock } from '../../../util/clock.js'
import {
  type ClaimResult,
  type Count,
  type Counter,
  fromMember,
  MOST_TAKEN,
  type NewSession,
  type Opening,
  type SessionId,
  type Store,
  toMember,
} from '../store.js'
import { ExpiringMap } from './expiring-map.js'
import type { FutureClaim, FutureClaims } from './future-claims.js'
import type { SavedSession } from './saved-sessions.js'

/** The most used events, and the most rate counters. */
const CAPACITY = 500_000
/** Fewer, since a code can take 5 KB. */
const MAX_RECORDS = 60_000
export const DEFAULT_MAX_SESSIONS = 100_000
/** Sessions that there is room for beyond MAX_SESSIONS. */
const LISTED_ROOM = 100_000

interface Options {
  /** In seconds: when an earlier process's claims were lost, or 0. */
  remembersSince: number
  maxSessions?: number | undefined
  capacity?: number
  /** Absent if DATA_DIR is not writable. */
  futureClaims?: FutureClaims | undefined
  /** Gets the live sessions, oldest first. */
  onClose?(sessions: SavedSession[]): Promise<void>
}

export class MemoryStore implements Store {
  readonly #claims: ExpiringMap<'whole' | 'in parts'>
  readonly #counters: ExpiringMap<number>
  readonly #records: ExpiringMap<string>
  readonly #sessions: ExpiringMap<string>
  /** Each pubkey's session ids, oldest first. */
  readonly #sessionIds: ExpiringMap<string[]>
  /** The sessions of unlisted keys, oldest first. */
  readonly #unlisted = new Set<string>()
  #remembersSince: number
  readonly #futureClaims: FutureClaims | undefined
  readonly room: number
  readonly #onClose: Options['onClose']

  constructor(
    private readonly clock: Clock,
    { remembersSince, maxSessions, capacity = CAPACITY, futureClaims, onClose }: Options,
  ) {
    this.#onClose = onClose
    this.#futureClaims = futureClaims
    this.#remembersSince = remembersSince
    this.room = maxSessions || DEFAULT_MAX_SESSIONS
    this.#claims = new ExpiringMap('used events', capacity, clock)
    this.#counters = new ExpiringMap('rate counters', capacity, clock)
    this.#records = new ExpiringMap('one-time codes', Math.min(capacity, MAX_RECORDS), clock)
    this.#sessions = new ExpiringMap('sessions', this.room + LISTED_ROOM, clock, (key) =>
      this.#unlisted.delete(key),
    )
    this.#sessionIds = new ExpiringMap('users', this.room + LISTED_ROOM, clock)
  }

  get failures(): number {
    return this.#claims.refusals + this.#counters.refusals + this.#records.refusals + this.#sessions.refusals
  }

  /** Leaves room for logins. */
  get sessionCapacity(): number {
    return this.#sessions.capacity - Math.floor(LISTED_ROOM / 5)
  }

  async takeSpareRoom(): Promise<boolean> {
    const maps = [this.#claims, this.#counters, this.#records]
    return maps.every(({ room, capacity }) => room > capacity / 6) && this.#sessions.room > LISTED_ROOM / 6
  }

  async claim(
    id: string,
    createdAt: number,
    life: number,
    counter?: Counter,
    part?: string,
  ): Promise<ClaimResult> {
    // The clock may have been ahead at the start.
    this.#remembersSince = Math.min(this.#remembersSince, Math.ceil(this.clock() / 1000))
    if (createdAt < this.#remembersSince) return 'forgotten'
    // Listed keys' signed requests have no rate limit, so they must leave room for logins.
    if (part) this.#claims.requireRoom(this.#claims.capacity / 12)
    const before = this.#claims.get(id)?.value
    if (part ? before === 'whole' || this.#claims.get(`${id}:${part}`) : before) return 'replayed'
    const claim = { id, part, expiresAt: this.clock() + life }
    this.noteClaim(claim)
    if (createdAt * 1000 > this.clock()) await this.#futureClaims?.add(createdAt, claim)
    return counter ? this.count(counter.key, counter.window) : 'claimed'
  }

  noteClaim({ id, part, expiresAt }: FutureClaim): void {
    const life = expiresAt - this.clock()
    this.#claims.set(id, part ? 'in parts' : 'whole', life)
    if (part) this.#claims.set(`${id}:${part}`, 'whole', life)
  }

  async count(key: string, window: number): Promise<Count> {
    const counter = this.#counters.get(key) ?? this.#counters.set(key, 0, window)
    return { count: ++counter.value, resetsIn: counter.expiresAt - this.clock() }
  }

  async openSession({ pubkey, sid, record, life, isUnlisted, whileStored }: NewSession): Promise<Opening> {
    if (whileStored && !this.#sessions.get(toMember(pubkey, whileStored)))
      return { held: 0, unlistedCount: 0 }
    const key = toMember(pubkey, sid)
    const sids = [...this.#liveSessionIds(pubkey), sid]
    this.#sessions.set(key, record, life)
    const remaining = (this.#sessionIds.get(pubkey)?.expiresAt ?? 0) - this.clock()
    this.#sessionIds.set(pubkey, sids, Math.max(life, remaining))
    return { held: sids.length, unlistedCount: isUnlisted ? this.#unlisted.add(key).size : 0 }
  }

  async readSessions(pubkey: string, sids: readonly string[]): Promise<(string | undefined)[]> {
    return sids.map((sid) => this.#sessions.get(toMember(pubkey, sid))?.value)
  }

  async replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean> {
    const entry = this.#sessions.get(toMember(pubkey, sid))
    if (entry?.value !== before) return false
    entry.value = after
    return true
  }

  async listSessions(pubkey: string): Promise<Map<string, string>> {
    const recordOf = (sid: string): string => this.#sessions.get(toMember(pubkey, sid))?.value ?? ''
    return new Map(this.#liveSessionIds(pubkey).map((sid) => [sid, recordOf(sid)]))
  }

  async endSessions(pubkey: string, sids: readonly string[]): Promise<number> {
    const before = this.#liveSessionIds(pubkey).length
    for (const sid of sids) this.#end(pubkey, sid)
    const after = this.#liveSessionIds(pubkey).length
    if (after === 0) this.#sessionIds.delete(pubkey)
    return before - after
  }

  async now(): Promise<number> {
    return this.clock()
  }

  async markUnlisted({ pubkey, sid }: SessionId): Promise<void> {
    const key = toMember(pubkey, sid)
    if (this.#sessions.get(key)) this.#unlisted.add(key)
  }

  async unlistedCount(): Promise<number> {
    this.#sessions.sweep()
    return this.#unlisted.size
  }

  async unlistedKeys(count: number): Promise<string[]> {
    return [...this.#unlisted].slice(-count).map((member) => fromMember(member).pubkey)
  }

  async takeOldest(cap: number): Promise<SessionId[]> {
    const taken: SessionId[] = []
    for (const key of this.#unlisted) {
      if (this.#unlisted.size <= cap || taken.length === MOST_TAKEN) break
      this.#unlisted.delete(key)
      taken.push(fromMember(key))
    }
    return taken
  }

  async readRecord(key: string): Promise<string | undefined> {
    return this.#records.get(key)?.value
  }

  async replaceRecord(
    key: string,
    before: string | undefined,
    after: string,
    life: number,
  ): Promise<boolean> {
    if (this.#records.get(key)?.value !== before) return false
    this.#records.set(key, after, life)
    return true
  }

  async removeRecord(key: string): Promise<void> {
    this.#records.delete(key)
  }

  /** No other replica shares this store. */
  async swapSigner(): Promise<undefined> {}

  async probe(): Promise<void> {
    await this.#futureClaims?.prune()
    this.#claims.requireRoom()
    this.#counters.requireRoom()
    this.#records.requireRoom()
    this.#sessions.requireRoom()
  }

  async close(): Promise<void> {
    const sessions = [...this.#sessions.entries()]
      .filter(([, { expiresAt }]) => expiresAt > this.clock())
      .map(([key, { value, expiresAt }]) => ({
        ...fromMember(key),
        record: value,
        expiresAt,
        isUnlisted: this.#unlisted.has(key),
      }))
    await this.#onClose?.(sessions)
  }

  #end(pubkey: string, sid: string): void {
    this.#sessions.delete(toMember(pubkey, sid))
    this.#unlisted.delete(toMember(pubkey, sid))
  }

  #liveSessionIds(pubkey: string): string[] {
    return (
      this.#sessionIds.get(pubkey)?.value.filter((sid) => this.#sessions.get(toMember(pubkey, sid))) ?? []
    )
  }
}
