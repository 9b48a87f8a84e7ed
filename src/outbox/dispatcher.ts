// Decides which notice goes to which receiver next, and makes the attempt.

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { Clock } from '../util/clock.js'
import { causeOf } from '../util/errors.js'
import { Backlog } from './backlog.js'
import type { Channel, Lane, QueuedNotice } from './notices.js'
import { LANE_NAMES } from './notices.js'
import type { Answered } from './post.js'
import { LONGEST_RETRY_AFTER, post } from './post.js'
import type { SavedTrack, Track } from './track.js'

/** A receiver gets one request at a time, which keeps the order. One that takes longer than this no longer counts. */
const PATIENCE = 250
/** Attempts that are younger than that. Few, so that requests to the service are not kept waiting. */
const MOST_YOUNG = 8
/** Past this many attempts, a receiver gets only one at a time in each lane. */
const MOST_IN_FLIGHT = 200
const PAUSE_AFTER_429 = 50
/** In each lane, shared among its receivers: the runs of failed notices that are remembered. */
const MOST_RANGES = 100_000

export interface Progress {
  lanes: Partial<Record<Lane, Record<string, SavedTrack>>>
  /** By receiver: when its Retry-After ends. */
  waits: Record<string, number>
}

export class Dispatcher {
  readonly backlogs: Backlog[]
  inFlight = 0
  /** Whether the progress has changed since this was last cleared. */
  isChanged = false
  readonly #waits: Map<string, number>
  readonly #busy = new Set<string>()

  constructor(
    private readonly parts: { clock: Clock; channels: ReadonlyMap<string, Channel>; maySend(): boolean },
    saved: Progress = { lanes: {}, waits: {} },
  ) {
    this.backlogs = LANE_NAMES.map((lane) => new Backlog(lane, saved.lanes[lane]))
    this.#waits = new Map(Object.entries(saved.waits))
  }

  get progress(): Progress {
    const inUse = this.backlogs.filter(({ size, settled }) => size + settled.length > 0)
    return {
      lanes: Object.fromEntries(
        inUse.map(({ lane, tracks }) => [
          lane,
          Object.fromEntries([...tracks].map(([name, track]) => [name, track.toJSON()])),
        ]),
      ),
      waits: Object.fromEntries([...this.#waits].filter(([, end]) => end > this.parts.clock())),
    }
  }

  /** Starts as many attempts as there is room for. Each one that ends calls this again. */
  pump(): void {
    if (!this.parts.maySend()) return
    const now = this.parts.clock()
    for (const backlog of this.backlogs) {
      for (const track of backlog.size > 0 ? backlog.tracks.values() : []) {
        if (this.#busy.size >= MOST_YOUNG) return
        if (!track.hasWork(now) || this.#busy.has(track.receiver)) continue
        if (track.inFlight.size > 0 && this.inFlight >= MOST_IN_FLIGHT) continue
        const wait = (this.#waits.get(track.receiver) ?? 0) - now
        const entry = track.take(
          now,
          wait <= 0 || wait > LONGEST_RETRY_AFTER,
          MOST_RANGES / backlog.tracks.size,
        )
        if (entry) void this.#attempt(backlog, track, entry)
      }
    }
  }

  async #attempt(backlog: Backlog, track: Track, entry: QueuedNotice): Promise<void> {
    const { receiver } = track
    const [kind = '', name = ''] = receiver.split(' ')
    const channel = this.parts.channels.get(kind)
    const notice = entry.notice as never
    backlog.noteAttempt(entry, track)
    this.inFlight++
    const release = this.#occupy(receiver)

    const { retryAfter, ...outcome } = await this.#send(channel, name, notice)
    const now = this.parts.clock()
    channel?.report(name, notice, outcome)
    const hasFailed = outcome.outcome === 'failed'
    if (hasFailed && retryAfter)
      this.#waits.set(receiver, Math.max(now + retryAfter, this.#waits.get(receiver) ?? 0))
    const isGivenUp = hasFailed && !track.keepsTrying(entry.place, now)
    if (isGivenUp)
      channel?.report(name, notice, { outcome: 'dropped', reason: 'every attempt for an hour has failed' })
    if (isGivenUp || !hasFailed) backlog.settle(entry, track)
    this.isChanged = true

    // Always by way of the event loop, since an attempt can fail without any waiting.
    await (outcome.status === 429 ? sleep(PAUSE_AFTER_429) : nextTurn())
    this.inFlight--
    release()
  }

  async #send(channel: Channel | undefined, name: string, notice: never): Promise<Answered> {
    try {
      const letter = await channel?.write(name, notice)
      return letter
        ? await post(letter, this.parts.clock())
        : { outcome: 'failed', reason: 'this replica has no address for it' }
    } catch (error) {
      return { outcome: 'failed', reason: causeOf(error) }
    }
  }

  #occupy(receiver: string): () => void {
    let isHeld = true
    const release = (): void => {
      if (isHeld) this.#busy.delete(receiver)
      isHeld = false
      clearTimeout(timer)
      this.pump()
    }
    const timer = setTimeout(release, PATIENCE).unref()
    this.#busy.add(receiver)
    return release
  }
}
