// Keeps the events, and finds them again. Each shelf is a ledger.

import { Ledger, type LedgerEntry, type LedgerParts } from '../../ledger/ledger.js'
import { Signal } from '../../util/signal.js'
import { firstIndex } from '../../util/sorted.js'
import type { HistoryEvent, ShelfName } from './events.js'
import { SHELVES } from './events.js'

const FORMAT_VERSION = 1
const HISTORY_TTL_MS = 3650 * 86_400_000
const EVENTS_IN_A_PAGE = 100

/** An erased event leaves its id, so that an older copy cannot bring it back. */
type Stored = LedgerEntry & (HistoryEvent | { action?: undefined })

export interface HistoryPage {
  events: HistoryEvent[]
  next: string | null
}

export class History {
  /** Emitted on every replica when it learns of an erasure. */
  readonly erased = new Signal<void>()
  readonly #shelves = new Map<ShelfName, Ledger<Stored>>()
  readonly #sorted = new WeakMap<Ledger<Stored>, { changeCount: number; entries: Stored[] }>()

  constructor(private readonly parts: LedgerParts) {
    for (const name of Object.keys(SHELVES) as ShelfName[]) {
      const ledger: Ledger<Stored> = new Ledger(parts, {
        queue: `{history}:${name}`,
        file: `history-${name}.jsonl`,
        version: FORMAT_VERSION,
        ttl: HISTORY_TTL_MS,
        onEntry: ({ action }) => action === 'erase' && ledger.file.isRead && void this.erased.emit(),
      })
      this.#shelves.set(name, ledger)
    }
  }

  get ledgers(): Ledger<Stored>[] {
    return [...this.#shelves.values()]
  }

  has(id: string): boolean {
    return this.ledgers.some(({ entries }) => entries.has(id))
  }

  /** Rejects if Redis fails. */
  async sync(): Promise<void> {
    await Promise.all(this.ledgers.map((ledger) => ledger.sync()))
  }

  async add(shelf: ShelfName, events: readonly HistoryEvent[]): Promise<void> {
    const ledger = this.#shelves.get(shelf) as Ledger<Stored>
    await ledger.put(events)
    const excess = ledger.entries.size - SHELVES[shelf]
    if (excess > 0) for (const { id } of this.#inOrder(ledger).slice(0, excess)) ledger.remove(id)
  }

  /** Every event, in no order. */
  *events(): Generator<HistoryEvent> {
    for (const { entries } of this.ledgers)
      for (const entry of entries.values()) if (entry.action) yield eventIn(entry)
  }

  /** `edit` gives the event itself to keep it, another to take its place, or undefined to erase it. */
  async rewrite(edit: (event: HistoryEvent) => HistoryEvent | undefined): Promise<void> {
    for (const ledger of this.ledgers) {
      const edited = [...ledger.entries.values()].flatMap((entry) => {
        const event = entry.action && eventIn(entry)
        const result = event && edit(event)
        return result === event ? [] : { id: entry.id, ...result, revision: (entry.revision ?? 0) + 1 }
      })
      await ledger.put(edited)
    }
  }

  /** The newest first, from before the event `cursor`. With `isAbout`, only those that pass it, and the rows too. */
  async find(
    cursor: string | undefined,
    isAbout?: (event: HistoryEvent) => boolean,
    count = EVENTS_IN_A_PAGE,
  ): Promise<HistoryPage> {
    await this.sync()
    const found: HistoryEvent[] = []
    for (const [shelf, ledger] of this.#shelves) {
      if (!ledger.file.isRead && !this.parts.queues) throw new Error(ledger.file.fault)
      if (shelf === 'rows' && !isAbout) continue
      const [entries, enough] = [this.#inOrder(ledger), found.length + count + 1]
      let at = cursor ? firstIndex(entries, ({ id }) => id >= cursor) : entries.length
      while (at > 0 && found.length < enough) {
        const entry = entries[--at] as Stored
        if (entry.action && (isAbout?.(entry) ?? true)) found.push(eventIn(entry))
      }
    }
    const events = found.sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, count)
    return { events, next: found.length > count ? (events.at(-1)?.id ?? null) : null }
  }

  #inOrder(ledger: Ledger<Stored>): Stored[] {
    const [known, { changeCount }] = [this.#sorted.get(ledger), ledger]
    if (known?.changeCount === changeCount) return known.entries
    const entries = [...ledger.entries.values()].sort((a, b) => (a.id < b.id ? -1 : 1))
    this.#sorted.set(ledger, { changeCount, entries })
    return entries
  }
}

function eventIn({
  version: _,
  revision: __,
  place: ___,
  ...event
}: LedgerEntry & HistoryEvent): HistoryEvent {
  return event
}
