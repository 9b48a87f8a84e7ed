import { once } from 'node:events'
import { stat } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import pLimit from 'p-limit'
import type { Logger } from 'pino'
import { causeOf, OperatorError } from '../../util/errors.js'
import type { Repeater } from '../../util/repeater.js'

const POLL_INTERVAL = 150
const MAX_MEBIBYTES = 32

export interface FileKind {
  /** The setting that names the file. */
  setting: string
  /** What the file holds, for messages. */
  contents: string
  /** The URL of a module whose `parse(text, path, context)` gives the contents, or throws what is wrong. */
  parser: string
  context?: unknown
}

/** A file that the operator edits while the service runs. */
export class WatchedFile<Contents> {
  lastEditWasRefused = false
  /** Applies an edit that has not been seen yet, without waiting for the next look. */
  catchUp = async (): Promise<void> => {}

  constructor(
    readonly kind: FileKind,
    private readonly path: string,
  ) {}

  async read(): Promise<Contents> {
    const { path, kind } = this
    try {
      const stats = await stat(path)
      if (!stats.isFile()) throw new Error('is not a file')
      if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`is over ${MAX_MEBIBYTES} MiB`)
      const options = { workerData: { path, parser: kind.parser, context: kind.context }, execArgv: [] }
      const worker = new Worker(new URL('./read-worker.js', import.meta.url), options)
      // Node 20 can abort if the process exits while a thread is still running.
      const exited = new Promise((resolve) => worker.on('exit', resolve))
      const [contents] = await once(worker, 'message').finally(() => exited)
      return contents
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException
      throw new OperatorError(
        `${kind.setting}: ${path} ${code ? `cannot be read (${code}). Check its path and mode` : message}.`,
      )
    }
  }

  /**
   * Applies the file now, and each good edit later. It polls the path: a watch is lost when the file is
   * renamed over, and is silent on some mounts.
   */
  async follow(apply: (contents: Contents) => void, log: Logger, repeater: Repeater): Promise<void> {
    let loaded = await this.#version()
    let seen = loaded
    apply(await this.read())
    const inOrder = pLimit(1)
    const poll = async (): Promise<boolean> => {
      const before = seen
      seen = await this.#version()
      // Waits for the file to hold still: half of one could be valid, and lack its "blocked" list.
      if (seen === loaded || seen !== before) return seen === loaded
      loaded = seen
      try {
        const contents = await this.read()
        if ((await this.#version()) === loaded) apply(contents)
        this.lastEditWasRefused = false
      } catch (error) {
        this.lastEditWasRefused = true
        log.error(`${causeOf(error)} The last good ${this.kind.contents} stays in force.`)
      }
      return true
    }
    repeater.every(POLL_INTERVAL, () => inOrder(poll))
    this.catchUp = async () => {
      if (!(await inOrder(poll))) await sleep(POLL_INTERVAL).then(() => inOrder(poll))
    }
  }

  #version(): Promise<string> {
    return stat(this.path).then(
      ({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs].join(),
      causeOf,
    )
  }
}
