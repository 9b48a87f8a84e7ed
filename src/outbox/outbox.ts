// Whatever the service must tell someone else. Each notice is kept in the store until it is delivered, at least once.

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import type { Logger } from 'pino'
import { ignoreRefusal } from '../util/errors.js'
import type { Channel, Lane, Mail } from './notices.js'
import { formatMail, LANE_NAMES, LANES, listKeyOf, OUTBOX_TTL_MS, parseMail, queueOf } from './notices.js'
import type { SenderParts } from './sender.js'
import { Sender } from './sender.js'

/** Entries that this process holds, in each lane, while the store does not take them. */
const MOST_UNSAVED = 10_000
const BATCH = 500
/** At a stop. */
const SENDING_TIME = 3000
const HANDOVER_TIME = 1000

export class Outbox {
  readonly channels = new Map<string, Channel>()
  /** Entries that were lost before they had their attempts. */
  lost = 0
  readonly #unsaved = new Map(LANE_NAMES.map((lane): [Lane, Mail[]] => [lane, []]))
  readonly #sender: Sender
  readonly #inOrder = pLimit(1)
  #nextSave: Promise<void> | undefined
  #warnedAt = -Infinity

  constructor(private readonly parts: Pick<SenderParts, 'store' | 'clock' | 'replicaId'> & { log: Logger }) {
    this.#sender = new Sender({
      ...parts,
      channels: this.channels,
      onLost: (count, reason) => this.lose(count, reason),
    })
  }

  /** Resolves once they are in the store. It never rejects: if the store fails, they are saved later. */
  async add(lane: Lane, entries: readonly Mail[]): Promise<void> {
    const unsaved = this.#unsaved.get(lane) ?? []
    for (const entry of entries) if (entry.to.length > 0) unsaved.push(entry)
    if (unsaved.length === 0) return
    this.#nextSave ??= this.#inOrder(async () => {
      // The rest of this turn's entries go along.
      await nextTurn()
      this.#nextSave = undefined
      await this.#save()
      this.#sender.work().catch(ignoreRefusal)
    }).catch(ignoreRefusal)
    await this.#nextSave
    this.lose(unsaved.splice(MOST_UNSAVED).length, 'the store does not take them')
  }

  /** To be called several times a second. */
  async work(): Promise<void> {
    await this.#inOrder(() => this.#save()).catch(ignoreRefusal)
    await this.#sender.work().catch(ignoreRefusal)
  }

  /** How many entries wait, and for how many seconds the oldest has. */
  async measure(): Promise<{ count: number; age: number }> {
    const { store, clock } = this.parts
    const lanes = await store.queues.read(Object.fromEntries(LANE_NAMES.map((lane) => [queueOf(lane), 0])), 1)
    const ages = lanes.flatMap(({ items }) =>
      items.map(({ text }) => clock() - (parseMail(text)?.at ?? clock())),
    )
    return {
      count: lanes.reduce((sum, { size }) => sum + size, this.#unsavedCount()),
      age: Math.max(0, ...ages) / 1000,
    }
  }

  /** With a store that ends with this process, it first sends what it can. */
  async close(isDurable: boolean): Promise<void> {
    if (this.channels.size === 0) return
    const end = performance.now() + (isDurable ? 0 : SENDING_TIME)
    if (!isDurable) this.#sender.retryNow()
    do await this.work()
    while (this.#sender.isSending && (await sleep(20, true)) && performance.now() < end)
    await this.#sender.handOver(isDurable ? HANDOVER_TIME : 0).catch(ignoreRefusal)
    const count = isDurable ? this.#unsavedCount() : (await this.measure()).count
    if (count > 0)
      this.parts.log.warn(
        { count },
        `Notices that could not be sent before the stop, and are lost: ${count}.`,
      )
  }

  async #save(): Promise<void> {
    const { store, clock } = this.parts
    for (const [lane, unsaved] of this.#unsaved) {
      while (unsaved.length > 0) {
        const batch = unsaved.slice(0, BATCH)
        for (const [key, to] of new Map(batch.map(({ to }) => [listKeyOf(to), to])))
          if (key) await this.#saveList(key, to)
        const dropped = await store.queues.append(
          queueOf(lane),
          batch.map((entry) => formatMail(entry, clock())),
          LANES[lane],
          OUTBOX_TTL_MS,
        )
        unsaved.splice(0, batch.length)
        this.lose(dropped, `over ${LANES[lane]} wait in the lane "${lane}"`)
      }
    }
  }

  async #saveList(key: string, to: readonly string[]): Promise<void> {
    const text = JSON.stringify(to)
    if (!(await this.parts.store.replaceRecord(key, text, text, OUTBOX_TTL_MS)))
      await this.parts.store.replaceRecord(key, undefined, text, OUTBOX_TTL_MS)
  }

  #unsavedCount(): number {
    return [...this.#unsaved.values()].reduce((sum, { length }) => sum + length, 0)
  }

  /** Unlisted keys can cause this, so it writes at most one line a second. The line has the total. */
  lose(count: number, reason: string): void {
    this.lost += count
    if (count === 0 || performance.now() - this.#warnedAt < 1000) return
    this.#warnedAt = performance.now()
    this.parts.log.warn({ outcome: 'dropped', count, total: this.lost, reason }, 'Notices were given up.')
  }
}
