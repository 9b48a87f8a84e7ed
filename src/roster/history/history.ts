// Keeps the events, and finds them again. They are read into memory only once someone asks for them.

import { setImmediate as nextTurn } from 'node:timers/promises'
import pLimit from 'p-limit'
import { firstIndex } from '../../util/sorted.js'
import { parseJsonObject } from '../../util/text.js'
import type { HistoryEvent, ShelfName } from './events.js'
import { SHELVES } from './events.js'
import type { Shelves } from './shelves.js'

const FORMAT_VERSION = 1
const EVENTS_IN_A_PAGE = 100
const SHELF_NAMES = Object.keys(SHELVES) as ShelfName[]

export interface HistoryPage {
  events: HistoryEvent[]
  next: string | null
}

export class History {
  readonly #unsaved = new Map(SHELF_NAMES.map((shelf): [ShelfName, string[]] => [shelf, []]))
  /** Each shelf's events, oldest first. */
  readonly #loaded = new Map(SHELF_NAMES.map((shelf): [ShelfName, HistoryEvent[]] => [shelf, []]))
  readonly #inOrder = pLimit(1)

  constructor(private readonly shelves: Shelves) {}

  /** If this rejects, the events are held, and `save` can be called again. */
  async add(shelf: ShelfName, events: readonly HistoryEvent[]): Promise<void> {
    const unsaved = this.#unsaved.get(shelf) ?? []
    for (const event of events) {
      if (unsaved.length < SHELVES[shelf]) unsaved.push(JSON.stringify({ version: FORMAT_VERSION, ...event }))
      if (unsaved.length % 1000 === 0) await nextTurn()
    }
    await this.save()
  }

  save(): Promise<void> {
    return this.#inOrder(async () => {
      for (const [shelf, unsaved] of this.#unsaved) {
        const lines = [...unsaved]
        if (lines.length > 0) await this.shelves.append(shelf, lines)
        unsaved.splice(0, lines.length)
      }
    })
  }

  /** The newest first, from before the event `cursor`. With `isAbout`, only those that pass it, and an import's rows too. */
  async find(
    cursor: string | undefined,
    isAbout?: (event: HistoryEvent) => boolean,
    count = EVENTS_IN_A_PAGE,
  ): Promise<HistoryPage> {
    await this.#inOrder(() => this.#load())
    const found: HistoryEvent[] = []
    for (const [shelf, events] of this.#loaded) {
      if (shelf === 'rows' && !isAbout) continue
      const enough = found.length + count + 1
      let at = cursor ? firstIndex(events, ({ id }) => id >= cursor) : events.length
      while (at > 0 && found.length < enough) {
        const event = events[--at] as HistoryEvent
        if (isAbout?.(event) ?? true) found.push(event)
      }
    }
    const events = found.sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, count)
    return { events, next: found.length > count ? (events.at(-1)?.id ?? null) : null }
  }

  async #load(): Promise<void> {
    const loadShelf = async ([shelf, events]: [ShelfName, HistoryEvent[]]): Promise<void> => {
      for await (const lines of this.shelves.readNew(shelf)) {
        for (const line of lines) insert(events, line)
        events.splice(0, events.length - SHELVES[shelf])
        if (lines.length > EVENTS_IN_A_PAGE) await nextTurn()
      }
    }
    await Promise.all([...this.#loaded].map(loadShelf))
  }
}

/** A line that is damaged, repeated or from a later release is passed over. */
function insert(events: HistoryEvent[], line: string): void {
  const { version, ...fields } = parseJsonObject(line) ?? {}
  if (version !== FORMAT_VERSION || typeof fields.id !== 'string') return
  const event = fields as unknown as HistoryEvent
  const at = firstIndex(events, ({ id }) => id >= event.id)
  if (events[at]?.id !== event.id) events.splice(at, 0, event)
}
