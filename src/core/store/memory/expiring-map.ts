import type { Clock } from '../../../util/clock.js'
import { Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'

const SWEEP_INTERVAL = 1000

interface Entry<Value> {
  value: Value
  expiresAt: number
}

/** A map with a cap. It makes room only by sweeping what has expired, and otherwise refuses. */
export class ExpiringMap<Value> {
  readonly #entries = new Map<string, Entry<Value>>()
  #sweptAt = 0
  refusals = 0

  constructor(
    private readonly contents: string,
    readonly capacity: number,
    private readonly clock: Clock,
    private readonly onExpiry?: (key: string) => void,
  ) {}

  get(key: string): Entry<Value> | undefined {
    const entry = this.#entries.get(key)
    return entry && entry.expiresAt > this.clock() ? entry : undefined
  }

  set(key: string, value: Value, life: number): Entry<Value> {
    if (!this.#entries.has(key)) this.requireRoom()
    const entry = { value, expiresAt: this.clock() + life }
    this.#entries.set(key, entry)
    return entry
  }

  delete(key: string): void {
    this.#entries.delete(key)
  }

  /** In the order in which they were first set. Some may have expired. */
  entries(): Iterable<[string, Entry<Value>]> {
    return this.#entries
  }

  /** How many more entries fit. */
  get room(): number {
    this.sweep()
    return this.capacity - this.#entries.size
  }

  requireRoom(reserve = 0): void {
    if (this.room > reserve) return
    this.refusals++
    throw new Refusal(
      'unavailable',
      `The memory store is full: it holds ${this.capacity} ${this.contents}. Try again later. The operator can set REDIS_URL.`,
      {},
      t('The store is nearly full. Try again in a few minutes.'),
    )
  }

  sweep(): void {
    const now = this.clock()
    if (Math.abs(now - this.#sweptAt) < SWEEP_INTERVAL) return
    this.#sweptAt = now
    this.#entries.forEach((entry, key) => {
      if (entry.expiresAt > now) return
      this.#entries.delete(key)
      this.onExpiry?.(key)
    })
  }
}
