import type { Store } from '../core/store/store.js'

const KEY = '{outbox}:lease'
const TTL_MS = 3000
const RENEW_AFTER_MS = 750

/** Makes one replica the sender. Where Redis cannot say which, each sends: a notice may come twice, but must come. */
export class Lease {
  #askedAt = -Infinity
  #heldUntil = -Infinity

  constructor(
    private readonly store: Store,
    private readonly replicaId: string,
  ) {}

  get isHeld(): boolean {
    return performance.now() < this.#heldUntil
  }

  async renew(): Promise<void> {
    const { store, replicaId } = this
    if (performance.now() - this.#askedAt < RENEW_AFTER_MS) return
    this.#askedAt = performance.now()
    const holder = await store.readRecord(KEY).catch(() => undefined)
    const isOurs =
      (holder ?? replicaId) === replicaId &&
      (await store.replaceRecord(KEY, holder, replicaId, TTL_MS).catch(() => true))
    this.#heldUntil = isOurs ? performance.now() + TTL_MS : -Infinity
  }

  /** Lets another replica take over at once. */
  async release(): Promise<void> {
    if (this.isHeld)
      await this.store.replaceRecord(KEY, this.replicaId, this.replicaId, 1).catch(() => undefined)
  }
}
