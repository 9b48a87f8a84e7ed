import type { Clock } from '../clock.js'
import { ExpiringMap } from './expiring-map.js'
import type { ClaimResult, Count, Store } from './store.js'

/** The most entries of each kind. */
const CAPACITY = 100_000

export class MemoryStore implements Store {
  readonly #claims: ExpiringMap<true>
  readonly #counters: ExpiringMap<number>

  constructor(
    private readonly clock: Clock,
    capacity = CAPACITY,
  ) {
    this.#claims = new ExpiringMap('used events', capacity, clock)
    this.#counters = new ExpiringMap('rate counters', capacity, clock)
  }

  async claim(id: string, life: number): Promise<ClaimResult> {
    if (this.#claims.get(id)) return 'replayed'
    this.#claims.set(id, true, life)
    return 'claimed'
  }

  async count(key: string, window: number): Promise<Count> {
    const counter = this.#counters.get(key) ?? this.#counters.set(key, 0, window)
    return { count: ++counter.value, resetsIn: counter.expiresAt - this.clock() }
  }

  async probe(): Promise<void> {
    this.#claims.requireRoom()
    this.#counters.requireRoom()
  }

  close(): void {}
}
