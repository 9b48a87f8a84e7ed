// What waits for one receiver, and when it may be sent its next notice.

import type { Outcome } from './channel.js'

const MAX_BACKOFF_MS = 45_000
/** A notice that was refused is unlikely to be taken a moment later. */
const MAX_BACKOFF_AFTER_REFUSAL_MS = 600_000
const MAX_RETRY_AFTER_MS = 3_600_000

export interface Turn {
  id: string
  isUrgent: boolean
  /** The outbox's running time when it began to wait. */
  since: number
  tries: number
  dueAt: number
}

class Lane {
  readonly turns = new Map<string, Turn>()
  inFlight = 0
  // A new iterator would have to pass over all that has been deleted.
  #cursor = this.turns.values()

  shift(): Turn | undefined {
    if (this.turns.size === 0) return undefined
    const turn: Turn | undefined = this.#cursor.next().value
    if (turn) this.turns.delete(turn.id)
    else this.#cursor = this.turns.values()
    return turn ?? this.shift()
  }
}

const backoff = (failures: number, most: number): number => Math.min(1000 * 2 ** (failures - 1), most)
/** Also if the clock was set back. */
const isPast = (time: number, now: number): boolean => time <= now || time > now + MAX_RETRY_AFTER_MS

export class Receiver {
  readonly #urgent = new Lane()
  readonly #normal = new Lane()
  /** Notices that have failed, until they are due again. */
  readonly #resting = new Map<string, Turn>()
  #pausedUntil = 0
  /** How many pauses have followed each other. */
  #pauses = 0
  #hasAnswered = false

  get size(): number {
    return this.#urgent.turns.size + this.#normal.turns.size + this.#resting.size + this.#inFlight
  }

  add(turn: Turn): void {
    const { turns } = this.#laneOf(turn)
    if (!turns.has(turn.id) && !this.#resting.has(turn.id)) turns.set(turn.id, turn)
  }

  /** Puts failed notices back in line, behind the others, so that each probe has another. */
  wake(now: number): void {
    for (const turn of this.#resting.values())
      if (isPast(turn.dueAt, now) && this.#resting.delete(turn.id)) this.add(turn)
  }

  /** The notice to send now, if any. It must be handed back to `finish`. */
  next(now: number, parallel: number): Turn | undefined {
    if (!isPast(this.#pausedUntil, now) || (this.#pauses > 0 && this.#inFlight > 0)) return undefined
    for (const lane of [this.#urgent, this.#normal]) {
      const turn = lane.inFlight < (this.#hasAnswered ? parallel : 1) ? lane.shift() : undefined
      if (!turn) continue
      lane.inFlight++
      return turn
    }
    return undefined
  }

  /** With no outcome, nothing was sent. With `repeats`, the notice will be tried again. */
  finish(turn: Turn, now: number, outcome?: Outcome, repeats = false): void {
    this.#laneOf(turn).inFlight--
    if (!outcome) return
    const hasFailed = outcome.outcome === 'failed'
    const wait = Math.min(outcome.retryAfter || 0, MAX_RETRY_AFTER_MS)
    // Requests that were under way together count as one, and none of them lifts a pause.
    if (isPast(this.#pausedUntil, now)) {
      this.#hasAnswered = !hasFailed
      this.#pauses = hasFailed ? this.#pauses + 1 : 0
      this.#pausedUntil = hasFailed ? now + backoff(this.#pauses, MAX_BACKOFF_MS) : 0
    }
    if (hasFailed) this.#pausedUntil = Math.max(this.#pausedUntil, now + wait)
    if (!repeats) return
    turn.dueAt = now + backoff(++turn.tries, hasFailed ? MAX_BACKOFF_MS : MAX_BACKOFF_AFTER_REFUSAL_MS)
    this.#resting.set(turn.id, turn)
  }

  /** Takes out the notices that began to wait by this running time. */
  *takeOlderThan(runningTime: number): Generator<string> {
    for (const turns of [this.#urgent.turns, this.#normal.turns, this.#resting])
      for (const { id, since } of turns.values()) if (since <= runningTime && turns.delete(id)) yield id
  }

  get #inFlight(): number {
    return this.#urgent.inFlight + this.#normal.inFlight
  }

  #laneOf({ isUrgent }: Turn): Lane {
    return isUrgent ? this.#urgent : this.#normal
  }
}
