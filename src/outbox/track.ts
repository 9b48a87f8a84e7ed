// How far one receiver has got in one lane. It takes no room for each notice, so a dead receiver costs no more than a good one.

import type { QueuedNotice } from './notices.js'

import type { Range } from './ranges.js'
import { Ranges } from './ranges.js'

const HOUR = 3_600_000
/** With an attempt's 10 s, that is still once a minute. */
const LONGEST_PAUSE = 45_000

export interface SavedTrack {
  /** The places that it may still be owed. */
  owed: Range[]
  /** Up to here, each has had its first attempt. */
  tried: number
  /** `tried` as it was at that time, and an hour or more before it. */
  mark?: { at: number; place: number; ripe: number } | undefined
}

/** What a track needs of its lane. */
export interface Places {
  loadedTo: number
  firstFor(receiver: string, from: number): QueuedNotice | undefined
}

export class Track {
  readonly #owed: Ranges
  #tried: number
  #mark: SavedTrack['mark']
  readonly inFlight = new Set<number>()
  /** Failed notices are tried again in rounds. This is where the present one has got to. */
  #round: { at: number; last: number } | undefined
  #rounds = 0
  #nextRoundAt: number
  #isRetrysTurn = false

  constructor(
    readonly receiver: string,
    private readonly lane: Places,
    saved?: SavedTrack,
  ) {
    this.#owed = new Ranges(saved?.owed)
    this.#tried = saved?.tried ?? 0
    this.#mark = saved?.mark
    this.#nextRoundAt = saved ? 0 : Infinity
  }

  isOwed(place: number): boolean {
    return this.#owed.firstFrom(place) === place
  }

  /** The notice to send now, if any. New ones and failed ones take turns, so that neither holds up the other. */
  take(now: number, mayRetry: boolean, mostRanges: number): QueuedNotice | undefined {
    const retry = (): QueuedNotice | undefined => (mayRetry ? this.#takeFailed(now) : undefined)
    const fresh = (): QueuedNotice | undefined =>
      this.#owed.ranges.length <= mostRanges ? this.#takeNew() : undefined
    this.#isRetrysTurn = !this.#isRetrysTurn
    const entry = this.#isRetrysTurn ? (retry() ?? fresh()) : (fresh() ?? retry())
    if (entry) this.inFlight.add(entry.place)
    return entry
  }

  hasWork(now: number): boolean {
    return this.lane.loadedTo > this.#tried || this.#round !== undefined || this.#isRoundDue(now)
  }

  /** Notes a failure. False if this notice has been tried for an hour, and is given up. */
  keepsTrying(place: number, now: number): boolean {
    this.inFlight.delete(place)
    if (!this.#mark || now - this.#mark.at >= HOUR)
      this.#mark = { at: now, place: this.#tried, ripe: this.#mark?.place ?? 0 }
    this.#nextRoundAt = Math.min(this.#nextRoundAt, now + Math.min(1000 * 2 ** this.#rounds, LONGEST_PAUSE))
    return place > this.#mark.ripe
  }

  settle(place: number): void {
    this.inFlight.delete(place)
    this.#owed.remove(place, place)
    if (this.#owed.firstFrom(0) <= this.#tried) return
    this.#mark = undefined
    this.#rounds = 0
  }

  retryNow(): void {
    this.#nextRoundAt = 0
  }

  toJSON(): SavedTrack {
    return { owed: this.#owed.ranges, tried: this.#tried, mark: this.#mark }
  }

  /** Also if the clock was set back. */
  #isRoundDue(now: number): boolean {
    return (
      this.#nextRoundAt <= now || (this.#nextRoundAt < Infinity && this.#nextRoundAt > now + LONGEST_PAUSE)
    )
  }

  #takeNew(): QueuedNotice | undefined {
    const entry = this.#find(this.#tried && this.#tried + 1)
    this.#tried = Math.max(this.#tried, entry?.place ?? this.lane.loadedTo)
    return entry
  }

  #takeFailed(now: number): QueuedNotice | undefined {
    if (!this.#round && this.#isRoundDue(now)) {
      this.#round = { at: 0, last: this.#tried }
      this.#nextRoundAt = Infinity
      this.#rounds++
    }
    while (this.#round) {
      const entry = this.#find(this.#round.at)
      if (!entry || entry.place > this.#round.last) break
      this.#round.at = entry.place + 1
      if (!this.inFlight.has(entry.place)) return entry
    }
    this.#round = undefined
    return undefined
  }

  /** The first that it is owed from this place on. It crosses off the places in between, which hold nothing for it. */
  #find(from: number): QueuedNotice | undefined {
    for (let at = this.#owed.firstFrom(from); at <= this.lane.loadedTo; at = this.#owed.firstFrom(at)) {
      const entry = this.lane.firstFor(this.receiver, at)
      this.#owed.remove(at, entry ? entry.place - 1 : this.lane.loadedTo)
      if (entry && this.isOwed(entry.place)) return entry
    }
    return undefined
  }
}
