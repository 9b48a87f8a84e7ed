// One replica sends at a time, under a short lease. It reads the lanes from the store, and saves how far it has got.

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import pLimit from 'p-limit'
import type { Store } from '../core/store/store.js'
import type { Clock } from '../util/clock.js'
import { parseJsonObject } from '../util/text.js'
import type { Progress } from './dispatcher.js'
import { Dispatcher } from './dispatcher.js'
import type { Channel, StoredMail } from './notices.js'
import { LANES, OUTBOX_TTL_MS, parseMail, queueOf } from './notices.js'

const FORMAT_VERSION = 1
const LEASE = '{outbox}:lease'
const PROGRESS = '{outbox}:progress'
const LEASE_TTL_MS = 3000
const RENEW_AFTER = 750
const PAGE = 500

export interface SenderParts {
  store: Store
  clock: Clock
  replicaId: string
  channels: ReadonlyMap<string, Channel>
  onLost(count: number, reason: string): void
}

export class Sender {
  #dispatcher: Dispatcher | undefined
  #askedAt = -Infinity
  #leaseEnd = -Infinity
  /** The progress as this replica last saw it in the store. */
  #saved: string | undefined
  readonly #lists = new LRUCache<string, ReadonlySet<string>>({ max: 2000 })
  readonly #inOrder = pLimit(1)

  constructor(private readonly parts: SenderParts) {}

  get isSending(): boolean {
    return Boolean(this.#dispatcher?.inFlight)
  }

  /** Rejects if the store fails. The next call goes on from there. */
  async work(): Promise<void> {
    if (this.#inOrder.pendingCount > 0) return
    const hasMore = await this.#inOrder(async () => {
      const dispatcher = await this.#holdLease()
      if (!dispatcher) return false
      const hasMore = await this.#load(dispatcher)
      dispatcher.pump()
      // Until all is loaded, the progress would leave out lanes that only look empty.
      if (!hasMore) await this.#save(dispatcher)
      return hasMore
    })
    if (hasMore) await nextTurn().then(() => this.work())
  }

  retryNow(): void {
    for (const { tracks } of this.#dispatcher?.backlogs ?? [])
      for (const track of tracks.values()) track.retryNow()
  }

  /** Lets another replica take over at once. What is still under way after `patience` is sent again by that one. */
  handOver(patience: number): Promise<void> {
    return this.#inOrder(async () => {
      const { store, replicaId } = this.parts
      this.#askedAt = Infinity
      this.#leaseEnd = -Infinity
      for (let waited = 0; this.isSending && waited < patience; waited += 20) await sleep(20)
      if (!this.#dispatcher || (await store.readRecord(LEASE)) !== replicaId) return
      await this.#save(this.#dispatcher)
      await store.replaceRecord(LEASE, replicaId, replicaId, 1)
    })
  }

  async #holdLease(): Promise<Dispatcher | undefined> {
    const { store, replicaId } = this.parts
    const now = performance.now()
    if (now - this.#askedAt < RENEW_AFTER) return now < this.#leaseEnd ? this.#dispatcher : undefined
    this.#askedAt = now
    if (!(this.#dispatcher && (await store.replaceRecord(LEASE, replicaId, replicaId, LEASE_TTL_MS)))) {
      const isFree = await store.replaceRecord(LEASE, undefined, replicaId, LEASE_TTL_MS)
      const saved = isFree ? await store.readRecord(PROGRESS) : undefined
      // If the store has lost its data, this replica still knows what was waiting.
      const goesOn = isFree && (saved === undefined || saved === this.#saved)
      if (!goesOn) this.#dispatcher = undefined
      if (!isFree) return undefined
      this.#saved = saved
      this.#dispatcher ??= this.#newDispatcher(saved)
    }
    this.#leaseEnd = now + LEASE_TTL_MS
    return this.#dispatcher
  }

  #newDispatcher(saved: string | undefined): Dispatcher {
    const progress = parseJsonObject(saved)
    const maySend = (): boolean => this.#dispatcher === dispatcher && performance.now() < this.#leaseEnd
    const dispatcher: Dispatcher = new Dispatcher(
      { ...this.parts, maySend },
      progress?.version === FORMAT_VERSION ? (progress as unknown as Progress) : undefined,
    )
    return dispatcher
  }

  /** A page of each lane, so that a long one holds up no other. True if there is more. */
  async #load({ backlogs }: Dispatcher): Promise<boolean> {
    const after = Object.fromEntries(backlogs.map(({ lane, loadedTo }) => [queueOf(lane), loadedTo]))
    const pages = await this.parts.store.queues.read(after, PAGE)
    for (const [index, backlog] of backlogs.entries()) {
      for (const { place, text } of pages[index]?.items ?? []) {
        const entry = parseMail(text)
        if (entry)
          backlog.add(
            place,
            await this.#receiversOf(entry),
            entry.notice,
            JSON.stringify([entry.kind, entry.to, entry.notice]),
          )
        backlog.loadedTo = place
      }
    }
    return pages.some(({ items }) => items.length === PAGE)
  }

  async #receiversOf({ kind, to }: StoredMail): Promise<ReadonlySet<string>> {
    const known = this.#lists.get(`${kind} ${to}`)
    if (known) return known
    const names: readonly string[] =
      typeof to === 'string' ? JSON.parse((await this.parts.store.readRecord(to)) ?? '[]') : to
    const receivers = new Set(names.map((name) => `${kind} ${name}`))
    if (receivers.size > 0) this.#lists.set(`${kind} ${to}`, receivers)
    else this.parts.onLost(1, 'its list of receivers has expired')
    return receivers
  }

  async #save(dispatcher: Dispatcher): Promise<void> {
    const { store } = this.parts
    for (const backlog of dispatcher.backlogs) {
      const { lane, settled, size } = backlog
      if (settled.length > 0 || size > LANES[lane]) backlog.tidy()
      for (let left = settled.length; left > 0; left -= PAGE) {
        const places = settled.slice(0, PAGE)
        await store.queues.remove(queueOf(lane), places)
        settled.splice(0, places.length)
      }
    }
    if (!dispatcher.isChanged) return
    dispatcher.isChanged = false
    const text = JSON.stringify({ version: FORMAT_VERSION, ...dispatcher.progress })
    // Progress that is lost or out of date only makes a notice go out twice.
    const isSaved = await store.replaceRecord(PROGRESS, this.#saved, text, OUTBOX_TTL_MS)
    this.#saved = isSaved ? text : await store.readRecord(PROGRESS)
  }
}
