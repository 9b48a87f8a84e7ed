import { Worker } from 'node:worker_threads'
import type { VerifierName } from '../config/config.js'
import type { Signed } from './event.js'

/** One worker, which answers batches in order. It sets no priority, since hardened hosts forbid that call. */
export class VerifierThread {
  readonly #worker: Worker
  readonly #unanswered: { resolve(results: boolean[]): void; reject(error: unknown): void }[] = []
  /** Settles when the worker has loaded its code, or has died. */
  readonly loaded: Promise<unknown>

  constructor(name: VerifierName, onDeath: (error: unknown) => void) {
    let error: unknown = new Error('it exited')
    this.#worker = new Worker(new URL('./verify-worker.js', import.meta.url), {
      workerData: name,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    })
      .on('message', (results) => this.#unanswered.shift()?.resolve(results))
      .on('error', (thrown) => (error = thrown))
      .on('exit', () => {
        onDeath(error)
        for (const { reject } of this.#unanswered.splice(0)) reject(error)
      })
    this.loaded = this.run([]).catch(() => undefined)
  }

  get batchesOut(): number {
    return this.#unanswered.length
  }

  run(batch: Signed[]): Promise<boolean[]> {
    this.#worker.postMessage(batch)
    return new Promise((resolve, reject) => this.#unanswered.push({ resolve, reject }))
  }

  /** Node 20 can abort if a thread is ended while it loads. */
  async close(): Promise<void> {
    await this.loaded
    await this.#worker.terminate()
  }
}
