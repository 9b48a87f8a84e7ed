// The sender's copy of one lane.

import { firstIndex } from '../util/sorted.js'
import type { Lane, QueuedNotice } from './notices.js'
import { LANES } from './notices.js'
import type { Places, SavedTrack } from './track.js'
import { Track } from './track.js'

export class Backlog implements Places {
  loadedTo = 0
  /** In the order of their turns. */
  readonly tracks = new Map<string, Track>()
  /** The places that nobody is owed any more, until they have left the store. */
  readonly settled: number[] = []
  #entries: QueuedNotice[] = []
  readonly #untried = new Set<string>()
  readonly #hasSavedTracks: boolean
  readonly #knownLists = new WeakSet<object>()

  constructor(
    readonly lane: Lane,
    saved: Record<string, SavedTrack> = {},
  ) {
    for (const [receiver, track] of Object.entries(saved))
      this.tracks.set(receiver, new Track(receiver, this, track))
    this.#hasSavedTracks = this.tracks.size > 0
  }

  get size(): number {
    return this.#entries.length
  }

  add(place: number, to: ReadonlySet<string>, notice: object, likeness: string): void {
    if (!this.#knownLists.has(to))
      for (const receiver of to)
        if (!this.tracks.has(receiver)) this.tracks.set(receiver, new Track(receiver, this))
    this.#knownLists.add(to)
    const owed = this.#hasSavedTracks
      ? [...to].filter((receiver) => this.tracks.get(receiver)?.isOwed(place)).length
      : to.size
    // Each replica adds what it sees. While nobody has been sent the first, it says all that the second would.
    if (owed === 0 || this.#untried.has(likeness)) {
      this.settled.push(place)
      return
    }
    if (owed === to.size) this.#untried.add(likeness)
    this.#entries.push({ place, to, notice, likeness, left: owed })
  }

  firstFor(receiver: string, from: number): QueuedNotice | undefined {
    for (let at = firstIndex(this.#entries, ({ place }) => place >= from); at < this.#entries.length; at++) {
      const entry = this.#entries[at]
      if (entry?.left && entry.to.has(receiver)) return entry
    }
    return undefined
  }

  noteAttempt(entry: QueuedNotice, track: Track): void {
    this.#untried.delete(entry.likeness)
    this.tracks.delete(track.receiver)
    this.tracks.set(track.receiver, track)
  }

  settle(entry: QueuedNotice, track: Track): void {
    track.settle(entry.place)
    if (--entry.left === 0) this.settled.push(entry.place)
  }

  /** Forgets what is settled, and what the store has dropped to keep to the lane's cap. */
  tidy(): void {
    this.#entries = this.#entries.filter(({ left }) => left > 0)
    for (const { likeness } of this.#entries.splice(0, this.#entries.length - LANES[this.lane]))
      this.#untried.delete(likeness)
  }
}
