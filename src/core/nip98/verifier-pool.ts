import { setImmediate as endOfTurn } from 'node:timers/promises'
import { causeOf, Refusal } from '../../util/errors.js'
import type { VerifierName } from '../config/config.js'
import type { Signed } from './event.js'
import { VerifierThread } from './verifier-thread.js'

/** With noble, about half a second of work. */
const QUEUE_PER_WORKER = 256
/** Under load, signatures travel together. That saves waking a thread for each, and noble verifies them as one. */
const MAX_BATCH = 32
/** One to work on and one to follow, so that a worker never waits for the event loop. */
const BATCHES_PER_WORKER = 2
/** A smaller batch waits for a worker that is idle, and grows meanwhile. */
const WORTH_QUEUEING = 16

interface Job {
  signed: Signed
  resolve(isValid: boolean): void
  reject(refusal: Refusal): void
}

/** Checks signatures off the event loop, where a flood of them would stall every other route. */
export class VerifierPool {
  readonly #threads = new Set<VerifierThread>()
  readonly #queue: Job[] = []
  #batchesOut = 0
  #isClosed = false
  #lastInTurn: Promise<unknown> = Promise.resolve()
  /** Signatures that are queued or being checked. */
  waiting = 0

  constructor(
    private readonly name: VerifierName,
    private readonly size: number,
    private readonly onFault: (message: string) => void,
  ) {}

  /** Resolves if a signature could be checked now. */
  async probe(): Promise<void> {
    const [thread = this.#startThread()] = this.#threads
    await thread.loaded
    if (!this.#threads.has(thread)) throw unavailable()
  }

  /** With a `shareOfQueue` under 1 it is refused sooner, which leaves the rest to logins. */
  async verify(signed: Signed, shareOfQueue = 1): Promise<boolean> {
    if (this.waiting >= this.size * QUEUE_PER_WORKER * shareOfQueue) {
      throw new Refusal('overloaded', 'Too many signatures are waiting. Send the same event again shortly.')
    }
    return this.#enqueue(signed)
  }

  /** For what relays send. One at a time, so they cannot crowd out logins, and never refused because of logins. */
  verifyInTurn(signed: Signed): Promise<boolean> {
    const result = this.#lastInTurn.then(() => this.#enqueue(signed))
    this.#lastInTurn = result.catch(() => undefined)
    return result
  }

  async close(): Promise<void> {
    this.#isClosed = true
    const threads = [...this.#threads]
    this.#threads.clear()
    await Promise.all(threads.map((thread) => thread.close()))
  }

  #enqueue({ id, pubkey, sig }: Signed): Promise<boolean> {
    this.waiting++
    return new Promise((resolve, reject) => {
      this.#queue.push({ signed: { id, pubkey, sig }, resolve, reject })
      if (this.#mayStartBatch()) void this.#drain()
    })
  }

  #mayStartBatch(): boolean {
    const most = this.#queue.length >= WORTH_QUEUEING ? this.size * BATCHES_PER_WORKER : this.size
    return this.#queue.length > 0 && this.#batchesOut < most
  }

  async #drain(): Promise<void> {
    this.#batchesOut++
    // The rest of this turn's signatures go along.
    await endOfTurn()
    // Shared out, so that no worker is left idle beside one with a long batch.
    const share = Math.max(WORTH_QUEUEING, Math.ceil(this.waiting / this.size / BATCHES_PER_WORKER))
    const jobs = this.#queue.splice(0, Math.min(share, MAX_BATCH))
    if (this.#mayStartBatch()) void this.#drain()
    try {
      const results = jobs.length > 0 ? await this.#freestThread().run(jobs.map((job) => job.signed)) : []
      for (const [index, job] of jobs.entries()) job.resolve(results[index] === true)
    } catch {
      for (const job of jobs) job.reject(unavailable())
    }
    this.waiting -= jobs.length
    this.#batchesOut--
    if (this.#mayStartBatch()) void this.#drain()
  }

  /** Threads start as the load needs them, since each costs memory. */
  #freestThread(): VerifierThread {
    const [freest] = [...this.#threads].sort((a, b) => a.batchesOut - b.batchesOut)
    return freest && (freest.batchesOut === 0 || this.#threads.size === this.size)
      ? freest
      : this.#startThread()
  }

  #startThread(): VerifierThread {
    if (this.#isClosed) throw unavailable()
    const thread = new VerifierThread(this.name, (error) => {
      if (this.#threads.delete(thread))
        this.onFault(`A signature worker failed (${causeOf(error)}). Another takes its place.`)
    })
    this.#threads.add(thread)
    return thread
  }
}

function unavailable(): Refusal {
  return new Refusal('unavailable', 'The signature could not be checked. Send the same event again.')
}
