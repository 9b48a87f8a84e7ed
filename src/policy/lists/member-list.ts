import type { Config } from '../../config/config.js'
import { causeOf } from '../../errors.js'
import { isNewer, type ReaderParts } from '../../nostr/newest-event.js'
import { type Reading, readFromHost, readFromRelay } from './read-list.js'
import { type Copy, formatCopy, parseCopy, type Records, type Shelf, shelvesFor } from './saved-copies.js'
import type { ListSource } from './source.js'

/** How stale a copy's `read_at` may get before it is written again. */
const RESAVE_AFTER = 3_600_000

export interface ListParts extends ReaderParts {
  config: Pick<Config, 'eventWindow' | 'listRelays' | 'dataDir' | 'redis' | 'tokenTtl'>
  store: Records
  report: Record<'info' | 'warn', (line: string) => void>
  /** For commands, which change nothing. */
  isReadOnly?: boolean
}

/** One list that the access file names, at the newest edition that has been seen. */
export class MemberList {
  /** Undefined until the list has been read. */
  members: ReadonlySet<string> | undefined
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

  /** Whether it may still be about to load. After TOKEN_TTL nobody waits for it any more. */
  get isAwaited(): boolean {
    return !this.members && this.parts.clock() - this.#namedAt < this.parts.config.tokenTtl * 1000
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
    await Promise.all(all.map((place) => this.#ask(place)))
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
    if (saved?.id === copy.id && copy.read_at - saved.read_at < RESAVE_AFTER) return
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
      ? readFromRelay(parts, place, source.address)
      : readFromHost(parts, place, this.copy)
    const { edition, fault } = await reading.catch(
      (error): Reading => ({ fault: `cannot be read (${causeOf(error)})` }),
    )
    const isChange = edition && this.#offer({ ...edition, read_at: parts.clock() })
    this.#noteFault(place, fault ?? (edition?.id === this.copy?.id ? undefined : 'has only an older edition'))
    if (isChange) await this.syncCopies()
    this.#beingAsked.delete(place)
  }

  /** True if it takes the place of the present edition. */
  #offer(copy: Copy): boolean {
    if (copy.id === this.copy?.id) {
      this.copy.read_at = Math.max(this.copy.read_at, copy.read_at)
      this.copy.created_at = Math.max(this.copy.created_at, copy.created_at)
      return false
    }
    if (!isNewer(copy, this.copy)) return false
    this.copy = copy
    this.members = new Set(copy.members)
    this.parts.report.info(`The list ${this.source.name} has ${describeSize(this.members.size)}.`)
    return true
  }

  /** A fault that lasts is reported once, and so is its end. */
  #noteFault(place: string, fault: string | undefined): void {
    if (fault === this.#faults.get(place)) return
    this.#faults.set(place, fault)
    const start = `For the list ${this.source.name}, ${place}`
    const outcome = this.members
      ? 'The last good list stays in force.'
      : 'It admits nobody until it has been read.'
    if (fault) this.parts.report.warn(`${start} ${fault}. ${outcome}`)
    else this.parts.report.info(`${start} works again.`)
  }
}

export function describeSize(size: number): string {
  if (size === 0) return '0 members (private entries cannot be read)'
  return size === 1 ? '1 member' : `${size} members`
}
