import type { Clock } from '../../clock.js'
import { type ClaimResult, type Count, SESSIONS_PER_PUBKEY, type Store } from '../store.js'
import { ExpiringMap } from './expiring-map.js'

/** The most entries of each kind. */
const CAPACITY = 100_000

export class MemoryStore implements Store {
  readonly #claims: ExpiringMap<true>
  readonly #counters: ExpiringMap<number>
  readonly #sessions: ExpiringMap<string>
  /** Each pubkey's session ids, oldest first. */
  readonly #sessionIds: ExpiringMap<string[]>

  constructor(
    private readonly clock: Clock,
    /** In seconds: when an earlier process's claims were lost, or 0. */
    private readonly remembersSince: number,
    capacity = CAPACITY,
  ) {
    this.#claims = new ExpiringMap('used events', capacity, clock)
    this.#counters = new ExpiringMap('rate counters', capacity, clock)
    this.#sessions = new ExpiringMap('sessions', capacity, clock)
    this.#sessionIds = new ExpiringMap('users', capacity, clock)
  }

  get failures(): number {
    return this.#claims.refusals + this.#counters.refusals + this.#sessions.refusals
  }

  async claim(id: string, createdAt: number, life: number): Promise<ClaimResult> {
    if (createdAt < this.remembersSince) return 'forgotten'
    if (this.#claims.get(id)) return 'replayed'
    this.#claims.set(id, true, life)
    return 'claimed'
  }

  async count(key: string, window: number): Promise<Count> {
    const counter = this.#counters.get(key) ?? this.#counters.set(key, 0, window)
    return { count: ++counter.value, resetsIn: counter.expiresAt - this.clock() }
  }

  async openSession(pubkey: string, sid: string, record: string, life: number): Promise<void> {
    const sids = [...this.#liveSessionIds(pubkey), sid]
    this.#sessions.set(`${pubkey}:${sid}`, record, life)
    if (sids.length > SESSIONS_PER_PUBKEY) this.#sessions.delete(`${pubkey}:${sids.shift()}`)
    const remaining = (this.#sessionIds.get(pubkey)?.expiresAt ?? 0) - this.clock()
    this.#sessionIds.set(pubkey, sids, Math.max(life, remaining))
  }

  async readSession(pubkey: string, sid: string): Promise<string | undefined> {
    return this.#sessions.get(`${pubkey}:${sid}`)?.value
  }

  async replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean> {
    const entry = this.#sessions.get(`${pubkey}:${sid}`)
    if (entry?.value !== before) return false
    entry.value = after
    return true
  }

  async endSession(pubkey: string, sid: string): Promise<void> {
    this.#sessions.delete(`${pubkey}:${sid}`)
    if (this.#liveSessionIds(pubkey).length === 0) this.#sessionIds.delete(pubkey)
  }

  async endAllSessions(pubkey: string): Promise<void> {
    for (const sid of this.#liveSessionIds(pubkey)) this.#sessions.delete(`${pubkey}:${sid}`)
    this.#sessionIds.delete(pubkey)
  }

  /** No other replica shares this store. */
  async swapSigner(): Promise<undefined> {}

  async probe(): Promise<void> {
    this.#claims.requireRoom()
    this.#counters.requireRoom()
    this.#sessions.requireRoom()
  }

  close(): void {}

  #liveSessionIds(pubkey: string): string[] {
    return this.#sessionIds.get(pubkey)?.value.filter((sid) => this.#sessions.get(`${pubkey}:${sid}`)) ?? []
  }
}
