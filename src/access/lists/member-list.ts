import type { Config } from '../../config/config.js'
import { type Clock, toSeconds } from '../../util/clock.js'
import { causeOf } from '../../util/errors.js'
import { parseUrl, quote } from '../../util/text.js'
import { type EventReader, isNewer } from '../relays/event-reader.js'
import { describeEdition, type ListReading, RETIRED, retirement } from './edition.js'
import { readFromHost } from './from-host.js'
import { readFromRelay } from './from-relay.js'
import { type Copy, formatCopy, parseCopy, type Records, type Shelf, shelvesFor } from './saved-copies.js'
import type { ListSource } from './source.js'

/** How stale a copy's `read_at` may get before it is written again. */
const RESAVE_AFTER = 3_600_000

export interface ListParts {
  clock: Clock
  reader: EventReader
  config: Pick<Config, 'listRelays' | 'dataDir' | 'redis' | 'tokenTtl'>
  store: Records
  report: Record<'info' | 'warn', (line: string) => void>
  /** For commands, which change nothing. */
  isReadOnly?: boolean
}

/** One list that the access file names, at the newest edition that has been seen. */
export class MemberList {
  #members: ReadonlySet<string> | undefined
  #outbox: ListReading['outbox']
  /** Undefined until the list has been read. */
  copy: Copy | undefined
  /** Whether every saved copy has been looked at. */
  isRestored = false
  readonly #shelves: Shelf[]
  readonly #namedAt: number
  /** A place that stalls is left out of later rounds, and so holds up no other. */
  readonly #beingAsked = new Set<string>()
  readonly #faults = new Map<string, string | undefined>()

  constructor(
    public source: ListSource,
    private readonly parts: ListParts,
  ) {
    this.#shelves = shelvesFor(parts.config, parts.store, source.id)
    this.#namedAt = parts.clock()
  }

  /** A new set for each edition. */
  get members(): ReadonlySet<string> | undefined {
    return this.isRetired ? undefined : this.#members
  }

  /** Whether its author has withdrawn it, which is no fault. */
  get isRetired(): boolean {
    const { id, expires_at } = this.copy ?? {}
    return id === RETIRED || (expires_at !== undefined && expires_at * 1000 <= this.parts.clock())
  }

  /** Whether it may still be about to load. After TOKEN_TTL nobody waits for it any more. */
  get isAwaited(): boolean {
    return !this.copy && this.parts.clock() - this.#namedAt < this.parts.config.tokenTtl * 1000
  }

  /** Seconds since a relay or host last gave this edition. */
  get age(): number {
    return (this.parts.clock() - (this.copy?.read_at ?? -Infinity)) / 1000
  }

  /** Never rejects: what goes wrong is reported, and the last good edition stays. */
  async refresh(): Promise<void> {
    await this.syncCopies()
    // Until then an older edition could pass for the newest. Nobody signs in without the store anyway.
    if (!this.isRestored) return
    const { address, places } = this.source
    const all = address
      ? [...this.parts.config.listRelays, ...places].map((url) => new URL(url).href)
      : places
    this.#noteFault(
      'LIST_RELAYS',
      all.length === 0 ? 'is not set, and the list names no relay of its own' : undefined,
    )
    const before = this.copy?.id
    const askAll = (): Promise<unknown> => Promise.all([...new Set(all)].map((place) => this.#ask(place)))
    await askAll()
    // Another relay may hold a deletion of the edition that has just been found.
    if (address && all.length > 1 && this.copy?.id !== before) await askAll()
    this.#checkOutbox(all)
  }

  /** Takes a newer edition from a copy, which another replica may have saved, and replaces an older one. */
  async syncCopies(): Promise<void> {
    let sawAll = true
    for (const shelf of this.#shelves) {
      try {
        const stored = await shelf.read()
        const saved = parseCopy(stored)
        if (saved) this.#offer(saved)
        await this.#save(shelf, stored, saved)
      } catch {
        // The store logs its own faults.
        sawAll = false
      }
    }
    this.isRestored ||= sawAll
  }

  async #save(shelf: Shelf, stored: string | undefined, saved: Copy | undefined): Promise<void> {
    const { copy } = this
    if (!copy || this.parts.isReadOnly) return
    const isSame = saved?.id === copy.id && (copy.id !== RETIRED || saved.created_at === copy.created_at)
    if (isSame && saved.expires_at === copy.expires_at && copy.read_at - saved.read_at < RESAVE_AFTER) return
    const fault = await shelf.replace(stored, formatCopy(copy)).then(
      () => undefined,
      (error) => `cannot keep a copy (${causeOf(error)})`,
    )
    this.#noteFault(shelf.name, fault)
  }

  async #ask(place: string): Promise<void> {
    if (this.#beingAsked.has(place)) return
    this.#beingAsked.add(place)
    const { parts, source } = this
    const reading = source.address
      ? readFromRelay(parts.reader, place, source.address, this.copy)
      : readFromHost(place, toSeconds(parts.clock()), this.copy)
    const { edition, fault, outbox } = await reading.catch(
      (error): ListReading => ({ fault: `cannot be read (${causeOf(error)})` }),
    )
    if (outbox && isNewer(outbox, this.#outbox)) this.#outbox = outbox
    const isChange = edition && this.#offer({ ...edition, read_at: parts.clock() })
    if (this.copy && this.isRetired) {
      // A relay that answers shows that there is no newer edition.
      if (!fault) this.copy.read_at = parts.clock()
      this.#noteFault(place, fault)
    } else {
      const lack = edition ? 'has only an older edition' : 'does not have this list'
      this.#noteFault(place, fault ?? (edition && edition.id === this.copy?.id ? undefined : lack))
    }
    if (isChange) await this.syncCopies()
    this.#beingAsked.delete(place)
  }

  /** True if it takes the place of the present edition. */
  #offer(offered: Copy): boolean {
    const hasExpired = offered.expires_at !== undefined && offered.expires_at * 1000 <= this.parts.clock()
    const copy = hasExpired
      ? { ...retirement(offered.created_at, 'expired'), read_at: offered.read_at }
      : offered
    if (copy.id === this.copy?.id) {
      this.copy.read_at = Math.max(this.copy.read_at, copy.read_at)
      this.copy.created_at = Math.max(this.copy.created_at, copy.created_at)
      this.copy.expires_at ??= copy.expires_at
      return false
    }
    if (!isNewer(copy, this.copy)) return false
    this.copy = copy
    this.#members = new Set(copy.members)
    const level = copy.why_empty && copy.id !== RETIRED ? 'warn' : 'info'
    this.parts.report[level](`The list ${this.source.name} ${describeEdition(copy)}.`)
    return true
  }

  /** Only relays that the operator chose are ever contacted, so this can do no more than warn. */
  #checkOutbox(read: string[]): void {
    const relays = this.#outbox?.relays ?? []
    const isRead = relays.length === 0 || relays.some((url) => read.includes(parseUrl(url)?.href ?? ''))
    const named = relays.slice(0, 5).map(quote).join(', ')
    const fault = `is at ${named}, and none of those is read, so edits may be missed. Add one to LIST_RELAYS`
    this.#noteFault("its author's own copy", isRead ? undefined : fault)
  }

  /** A fault that lasts is reported once, and so is its end. */
  #noteFault(place: string, fault: string | undefined): void {
    if (fault === this.#faults.get(place)) return
    this.#faults.set(place, fault)
    const start = `For the list ${this.source.name}, ${place}`
    const outcome = this.copy
      ? 'The last good list stays in force.'
      : 'It admits nobody until it has been read.'
    if (fault) this.parts.report.warn(`${start} ${fault}. ${outcome}`)
    else this.parts.report.info(`${start} works again.`)
  }
}
