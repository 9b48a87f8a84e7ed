// Whatever the service must tell someone else. Each notice is kept in a ledger until it is delivered, at least once.

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import type { Resources } from '../core/core.js'
import { Ledger } from '../ledger/ledger.js'
import { causeOf, ignoreRefusal } from '../util/errors.js'
import type { Channel, Notice, Outcome } from './channel.js'
import { takeOverVersion1 } from './from-version-1.js'
import { Lease } from './lease.js'
import { Receiver, type Turn } from './receiver.js'

export const MAX_NOTICES = 250_000
/** Urgent notices have this much more room. */
const URGENT_ROOM = 50_000
const KIND = { queue: '{outbox}:notices', file: 'outbox.jsonl', version: 2, ttl: 7 * 86_400_000 }
const WORK_EVERY_MS = 200
/** A longer gap between two looks at the clock is downtime, or a jump. */
const MAX_TICK_MS = 60_000
const SENDING_AT_STOP_MS = 800
const NO_CHANNEL: Channel = {
  triesFor: 3_600_000,
  parallel: 1,
  send: async () => ({ outcome: 'failed', reason: 'this replica has no address for it' }),
}

export class Outbox {
  readonly channels = new Map<string, Channel>()
  readonly ledger: Ledger<Notice>
  /** Notices that were given up for lack of room. */
  lost = 0
  /** By "KIND NAME". Only the replica that sends has any. */
  #receivers: Map<string, Receiver> | undefined
  readonly #lease: Lease
  readonly #inOrder = pLimit(1)
  #inFlight = 0
  #runningTime = 0
  #tickedAt: number
  #warnedAt = -Infinity
  #isMigrated = false
  #isClosed = false

  constructor(private readonly parts: Resources) {
    const { config, store, repeater, replicaId, clock } = parts
    const onEntry = (notice: Notice): void => this.#enqueue(notice)
    this.ledger = new Ledger(
      { dataDir: config.dataDir, queues: store.queues, repeater },
      { ...KIND, onEntry },
    )
    this.#lease = new Lease(store, replicaId)
    this.#tickedAt = clock()
  }

  start(): void {
    if (this.channels.size > 0) this.parts.repeater.every(WORK_EVERY_MS, () => this.work())
  }

  /** Resolves once they are saved, and never rejects. None is taken while `limit` notices wait. */
  async add<Own extends Notice>(
    notices: readonly Omit<Own, 'version' | 'at'>[],
    limit = MAX_NOTICES,
  ): Promise<void> {
    let size = this.ledger.entries.size
    const at = this.parts.clock()
    const taken = notices.filter(({ isUrgent }) => size++ < limit + (isUrgent ? URGENT_ROOM : 0))
    this.lose(notices.length - taken.length, `${limit} notices are waiting`)
    if (taken.length === 0) return
    await this.ledger.put(taken.map((notice) => ({ ...notice, at }) as unknown as Notice))
    void this.work()
  }

  async work(): Promise<void> {
    if (this.#inOrder.pendingCount > 0) return
    await this.#inOrder(async () => {
      const now = this.parts.clock()
      this.#runningTime += Math.max(0, Math.min(now - this.#tickedAt, MAX_TICK_MS))
      this.#tickedAt = now
      await this.ledger.sync().catch(ignoreRefusal)
      this.#isMigrated ||= await takeOverVersion1(this.parts.store, this.ledger).catch(() => false)
      if (this.ledger.entries.size > 0 && !this.#isClosed) await this.#becomeSender()
      for (const [name, receiver] of this.#receivers ?? []) {
        receiver.wake(this.parts.clock())
        this.#pump(name, receiver)
        if (receiver.size === 0) this.#receivers?.delete(name)
      }
    })
  }

  /** How many notices wait, and for how many seconds the oldest has. */
  measure(): { count: number; age: number } {
    const { entries } = this.ledger
    const now = this.parts.clock()
    return { count: entries.size, age: (now - (entries.values().next().value?.at ?? now)) / 1000 }
  }

  /** Sends for a moment longer. What is left waits for another replica, or for the next start. */
  async close(): Promise<void> {
    if (this.channels.size === 0) return
    const end = performance.now() + SENDING_AT_STOP_MS
    await this.work()
    while (this.#inFlight > 0 && performance.now() < end) await sleep(20)
    this.#isClosed = true
    await this.ledger.sync().catch(ignoreRefusal)
    await this.#lease.release()
    const count = this.ledger.unsavedCount
    if (count > 0)
      this.parts.log.warn({ count }, `Notices that could not be sent or saved, and are lost: ${count}.`)
  }

  /** Unlisted keys can cause this, so it writes at most one line a second. The line has the total. */
  lose(count: number, reason: string): void {
    this.lost += count
    if (count === 0 || performance.now() - this.#warnedAt < 1000) return
    this.#warnedAt = performance.now()
    this.parts.log.warn({ outcome: 'dropped', count, total: this.lost, reason }, 'Notices were given up.')
  }

  async #becomeSender(): Promise<void> {
    await this.#lease.renew()
    if (!this.#lease.isHeld) this.#receivers = undefined
    if (!this.#lease.isHeld || this.#receivers) return
    // So as not to repeat what the last sender has delivered.
    await this.ledger.sync(true).catch(ignoreRefusal)
    this.#receivers = new Map()
    for (const notice of this.ledger.entries.values()) this.#enqueue(notice)
  }

  #enqueue({ id, kind, to, isUrgent }: Notice): void {
    if (!this.#receivers) return
    const receiver = this.#receivers.get(`${kind} ${to}`) ?? new Receiver()
    this.#receivers.set(`${kind} ${to}`, receiver)
    receiver.add({ id, isUrgent: isUrgent === true, since: this.#runningTime, tries: 0, dueAt: 0 })
  }

  #pump(name: string, receiver: Receiver): void {
    const channel = this.channels.get(name.split(' ')[0] ?? '') ?? NO_CHANNEL
    while (this.#lease.isHeld && !this.#isClosed && this.#receivers?.get(name) === receiver) {
      const turn = receiver.next(this.parts.clock(), channel.parallel)
      if (!turn) return
      const notice = this.ledger.entries.get(turn.id)
      if (notice) void this.#attempt(channel, receiver, turn, notice).then(() => this.#pump(name, receiver))
      else receiver.finish(turn, 0)
    }
  }

  async #attempt(channel: Channel, receiver: Receiver, turn: Turn, notice: Notice): Promise<void> {
    const { ledger } = this
    this.#inFlight++
    const outcome = await channel
      .send(notice as never)
      .catch((error): Outcome => ({ outcome: 'failed', reason: causeOf(error) }))
    channel.report?.(notice as never, outcome)
    const repeats = outcome.outcome === 'failed' || (outcome.outcome === 'refused' && channel.repeatsRefused)
    receiver.finish(turn, this.parts.clock(), outcome, repeats)
    // If it was added again meanwhile, the receiver must hear of that too.
    if (!repeats && ledger.entries.get(notice.id) === notice) ledger.remove(notice.id)
    const expiry = this.#runningTime - channel.triesFor
    const expires = outcome.outcome === 'failed' || (repeats && turn.since <= expiry)
    for (const id of expires ? receiver.takeOlderThan(expiry) : []) {
      const reason = `it was not taken within ${channel.triesFor / 60_000} minutes`
      if (ledger.entries.has(id))
        channel.report?.(ledger.entries.get(id) as never, { outcome: 'dropped', reason })
      ledger.remove(id)
    }
    // An attempt can end without any waiting, and must not keep the event loop.
    await nextTurn()
    this.#inFlight--
  }
}
