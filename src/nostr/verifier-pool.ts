import { setImmediate as endOfTurn } from 'node:timers/promises'
import { Piscina } from 'piscina'
import type { VerifierName } from '../config/config.js'
import { causeOf, Refusal } from '../errors.js'
import type { Signed } from './signature.js'

/** With noble, about half a second of work. */
const QUEUE_PER_WORKER = 256
/** Under load, signatures travel together, which saves waking a thread for each. */
const BATCH_SIZE = 16
/** One to work on and one to follow, so that a worker never waits for the event loop. */
const BATCHES_PER_WORKER = 2

interface Job {
  signed: Signed
  resolve(isValid: boolean): void
  reject(refusal: Refusal): void
}

/** Checks signatures off the event loop, where a flood of them would stall every other route. */
export class VerifierPool {
  readonly #pool: Piscina<Signed[], boolean[]>
  readonly #queue: Job[] = []
  #batchesOut = 0
  #lastInTurn: Promise<unknown> = Promise.resolve()
  /** Signatures that are queued or being checked. */
  waiting = 0

  constructor(
    name: VerifierName,
    private readonly size: number,
    private readonly onFault: (message: string) => void,
  ) {
    this.#pool = new Piscina({
      filename: new URL('./verify-worker.js', import.meta.url).href,
      workerData: name,
      minThreads: size,
      maxThreads: size,
      concurrentTasksPerWorker: BATCHES_PER_WORKER,
      recordTiming: false,
      // Lets the event loop go first when the cores are full. Only Linux sets this for one thread.
      niceIncrement: process.platform === 'linux' ? 5 : 0,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    })
    this.#pool.on('error', (error) => this.#report(error))
  }

  async verify(signed: Signed): Promise<boolean> {
    if (this.waiting >= this.size * QUEUE_PER_WORKER) {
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

  close(): Promise<void> {
    return this.#pool.destroy()
  }

  #enqueue({ id, pubkey, sig }: Signed): Promise<boolean> {
    this.waiting++
    return new Promise((resolve, reject) => {
      this.#queue.push({ signed: { id, pubkey, sig }, resolve, reject })
      if (this.#batchesOut < this.size * BATCHES_PER_WORKER) void this.#drain()
    })
  }

  async #drain(): Promise<void> {
    this.#batchesOut++
    // The rest of this turn's signatures go along.
    await endOfTurn()
    while (this.#queue.length > 0) {
      const jobs = this.#queue.splice(0, BATCH_SIZE)
      try {
        const results = await this.#pool.run(jobs.map((job) => job.signed))
        for (const [index, job] of jobs.entries()) job.resolve(results[index] === true)
      } catch (error) {
        this.#report(error)
        const refusal = new Refusal(
          'unavailable',
          'The signature could not be checked. Send the same event again.',
        )
        for (const job of jobs) job.reject(refusal)
      }
      this.waiting -= jobs.length
    }
    this.#batchesOut--
  }

  #report(error: unknown): void {
    this.onFault(`A signature worker failed (${causeOf(error)}). Another takes its place.`)
  }
}
