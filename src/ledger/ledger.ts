// A set of entries that outlasts a kill and the loss of Redis. The history, the outbox and the requests to join are
// ledgers. Each replica holds all entries in memory, copies them to DATA_DIR, and shares them through Redis.

import pLimit from 'p-limit'
import type { Queues } from '../core/store/store.js'
import { ignoreRefusal } from '../util/errors.js'
import type { Repeater } from '../util/repeater.js'
import { parseJsonObject } from '../util/text.js'
import { LedgerFile } from './ledger-file.js'

const PAGE = 250
const SYNC_EVERY_MS = 1000
/** Reading all of a large ledger again may take one part in this many of the time. */
const REREAD_SHARE = 30

export interface LedgerEntry {
  /** An entry takes the place of one with the same id, unless that has a higher revision. */
  id: string
  version: number
  revision?: number | undefined
  /** Where Redis has it. Unset until it is there. */
  place?: number | undefined
}

export interface LedgerParts {
  dataDir: string
  /** Undefined without Redis. */
  queues: Queues | undefined
  repeater: Repeater
}

export interface LedgerKind<Entry> {
  /** Its name in Redis, and its file's name. */
  queue: string
  file: string
  version: number
  /** How long Redis keeps it after the last addition, in milliseconds. */
  ttl: number
  /** Called for each entry that is new or replaced, wherever it came from. */
  onEntry?(entry: Entry): void
}

export class Ledger<Entry extends LedgerEntry> {
  readonly entries = new Map<string, Entry>()
  readonly file: LedgerFile
  /** Goes up whenever the entries change. */
  changeCount = 0
  /** Entries that Redis does not have yet. */
  readonly #unshared = new Set<Entry>()
  /** Places in Redis whose entries have been removed or replaced here. */
  readonly #stale = new Set<number>()
  /** Places in Redis that hold something damaged, or from a later release. */
  readonly #unreadable = new Set<number>()
  #readTo = 0
  #since: number | undefined
  #mayRereadAt = 0
  #wantsExact = false
  #isStarted = false
  #nextSync: Promise<void> | undefined
  readonly #inOrder = pLimit(1)

  constructor(
    private readonly parts: LedgerParts,
    private readonly kind: LedgerKind<Entry>,
  ) {
    this.file = new LedgerFile(parts.dataDir, kind.file, kind.version, this.entries)
  }

  /** How many entries would be lost if this process ended now. */
  get unsavedCount(): number {
    if (this.file.isSaved) return 0
    return this.parts.queues ? this.#unshared.size : this.entries.size
  }

  /** Resolves once they are saved wherever that works now. Each later sync tries the rest. */
  async put(entries: Iterable<Omit<Entry, 'version'>>): Promise<void> {
    if (!this.file.isRead) await this.sync().catch(ignoreRefusal)
    for (const fields of entries) {
      const entry = { version: this.kind.version, ...fields, place: undefined } as Entry
      if (this.#take(entry) && this.parts.queues) this.#unshared.add(entry)
    }
    await this.sync().catch(ignoreRefusal)
  }

  /** The next sync saves this. */
  remove(id: string): void {
    const entry = this.entries.get(id)
    if (!entry) return
    this.#retire(entry)
    this.file.noteRemoved(id)
  }

  /**
   * Brings memory, Redis and the file into agreement. Rejects if Redis fails. What other replicas have removed from a
   * large ledger is noticed only after a while, unless `isExact`.
   */
  sync(isExact = false): Promise<void> {
    if (!this.#isStarted) this.#start()
    this.#wantsExact ||= isExact
    this.#nextSync ??= this.#inOrder(async () => {
      this.#nextSync = undefined
      await this.file.readOnce(
        (entry) => this.#takeFromFile(entry as Entry),
        (id) => this.#removeFromFile(id),
      )
      try {
        if (this.parts.queues) await this.#exchange(this.parts.queues)
      } finally {
        await this.file.save()
      }
    })
    return this.#nextSync
  }

  #start(): void {
    this.#isStarted = true
    this.parts.repeater.every(SYNC_EVERY_MS, async () => {
      await this.sync().catch(ignoreRefusal)
      if (this.file.fault) throw new Error(this.file.fault)
    })
  }

  async #exchange(queues: Queues): Promise<void> {
    const { queue, ttl } = this.kind
    for (const places of inPages([...this.#stale])) {
      await queues.remove(queue, places)
      for (const place of places) this.#stale.delete(place)
    }
    await this.#pull(queues)
    for (const entries of inPages([...this.#unshared])) {
      const texts = entries.map((entry) => JSON.stringify(entry))
      let place = await queues.append(queue, texts, ttl)
      for (const entry of entries) {
        entry.place = place++
        // It may have been removed or replaced while Redis answered.
        if (this.#unshared.delete(entry)) this.file.noteAdded(entry)
        else this.#stale.add(entry.place)
      }
    }
  }

  async #pull(queues: Queues): Promise<void> {
    const [isExact, readTo, earlierSince] = [this.#wantsExact, this.#readTo, this.#since]
    this.#wantsExact = false
    if (earlierSince === undefined) return this.#reread(queues)
    const { size, since, last } = await this.#readFrom(queues, readTo)
    const expected = this.entries.size - this.#unshared.size + this.#stale.size + this.#unreadable.size
    const mayHaveLostData = since !== earlierSince || last < readTo
    if (mayHaveLostData || (size !== expected && (isExact || performance.now() >= this.#mayRereadAt)))
      await this.#reread(queues)
  }

  /** An entry that Redis lacks was removed by another replica if Redis remembers giving its place. Otherwise it was lost. */
  async #reread(queues: Queues): Promise<void> {
    const began = performance.now()
    const missing = new Map<number, Entry>()
    for (const entry of this.entries.values()) if (entry.place) missing.set(entry.place, entry)
    this.#since = undefined
    this.#unreadable.clear()
    const { since, last } = await this.#readFrom(queues, 0, (place) => missing.delete(place))
    for (const [place, entry] of missing) {
      if (this.entries.get(entry.id) !== entry) continue
      if (place >= since && place <= last) this.remove(entry.id)
      else this.#unshared.add(Object.assign(entry, { place: undefined }))
    }
    this.#since = since
    this.#mayRereadAt = performance.now() + REREAD_SHARE * (performance.now() - began)
  }

  async #readFrom(
    queues: Queues,
    after: number,
    isKnown?: (place: number) => boolean,
  ): ReturnType<Queues['read']> {
    this.#readTo = after
    for (;;) {
      const page = await queues.read(this.kind.queue, this.#readTo, PAGE)
      for (const { place, text } of page.items) {
        this.#readTo = place
        if (!isKnown?.(place) && !this.#stale.has(place)) this.#takeFromRedis(place, text)
      }
      if (page.items.length < PAGE) return page
    }
  }

  #takeFromRedis(place: number, text: string): void {
    const entry = parseJsonObject(text) as Entry | undefined
    if (entry?.version !== this.kind.version || typeof entry.id !== 'string') this.#unreadable.add(place)
    else if (this.entries.get(entry.id)?.place !== place && !this.#take(Object.assign(entry, { place })))
      this.#stale.add(place)
  }

  #takeFromFile(entry: Entry): void {
    if (this.#take(entry, true) && !entry.place && this.parts.queues) this.#unshared.add(entry)
  }

  #removeFromFile(id: string): void {
    const entry = this.entries.get(id)
    if (entry) this.#retire(entry, true)
  }

  #take(entry: Entry, isFromFile = false): boolean {
    const known = this.entries.get(entry.id)
    if (known && isNewer(known, entry) && !(isFromFile && known.revision === entry.revision)) return false
    if (known) this.#retire(known, isFromFile)
    this.entries.set(entry.id, entry)
    this.changeCount++
    if (!isFromFile) this.file.noteAdded(entry)
    this.kind.onEntry?.(entry)
    return true
  }

  #retire(entry: Entry, isFromFile = false): void {
    this.entries.delete(entry.id)
    this.changeCount++
    this.#unshared.delete(entry)
    if (entry.place && this.parts.queues && !isFromFile) this.#stale.add(entry.place)
  }
}

/** Every replica must pick the same of two entries, or each would remove the other's. One with no place yet gets the latest. */
function isNewer(one: LedgerEntry, other: LedgerEntry): boolean {
  const [revision, otherRevision] = [one.revision ?? 0, other.revision ?? 0]
  if (revision !== otherRevision) return revision > otherRevision
  return (one.place ?? Infinity) > (other.place ?? Infinity)
}

function* inPages<Item>(items: Item[]): Generator<Item[]> {
  for (let at = 0; at < items.length; at += PAGE) yield items.slice(at, at + PAGE)
}
