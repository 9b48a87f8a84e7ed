// The memory store refuses all events that are dated before its start. One that was dated ahead of the clock can
// outlast that, so its use is also written to DATA_DIR. There is a file for each minute in which such events are dated.

import { appendFile, readdir, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { Clock } from '../../../util/clock.js'
import { toSeconds } from '../../../util/clock.js'
import { causeOf, OperatorError, Refusal } from '../../../util/errors.js'
import { parseJsonObject } from '../../../util/text.js'
import { makeFolder } from '../../../util/write-whole.js'

const FORMAT_VERSION = 1
const FILE = /^used-events-(\d+)\.jsonl$/

export interface FutureClaim {
  id: string
  part?: string | undefined
  /** In milliseconds since 1970. */
  expiresAt: number
}

export class FutureClaims {
  /** The minutes since 1970 that have a file. */
  readonly #minutes = new Set<number>()

  constructor(
    private readonly dataDir: string,
    private readonly clock: Clock,
    /** Called once DATA_DIR exists. */
    private readonly onFolder: () => Promise<void>,
  ) {}

  /** What earlier processes wrote. */
  async read(): Promise<FutureClaim[]> {
    const claims: FutureClaim[] = []
    for (const name of await readdir(this.dataDir).catch(() => [])) {
      const minute = Number(FILE.exec(name)?.[1])
      if (!minute) continue
      this.#minutes.add(minute)
      const text = await readFile(this.#pathOf(minute), 'utf8').catch((error) => {
        throw new OperatorError(
          `DATA_DIR: cannot read ${name} (${causeOf(error)}). Check its owner and mode.`,
        )
      })
      for (const line of text.split('\n')) {
        const claim = parseJsonObject(line)
        if (claim?.version === FORMAT_VERSION) claims.push(claim as unknown as FutureClaim)
      }
    }
    return claims
  }

  /** `createdAt` is in seconds. If it cannot be written, the event is refused, and one with the right date still works. */
  async add(createdAt: number, claim: FutureClaim): Promise<void> {
    const minute = Math.floor(createdAt / 60)
    try {
      if (!this.#minutes.has(minute)) await makeFolder(this.dataDir).then(this.onFolder)
      this.#minutes.add(minute)
      // The line break comes first, to end a line that a crash may have cut.
      const line = `\n${JSON.stringify({ version: FORMAT_VERSION, ...claim })}`
      await appendFile(this.#pathOf(minute), line, { mode: 0o600 })
    } catch (error) {
      throw new Refusal(
        'event_in_future',
        `The event is dated ahead of the clock, and its use cannot be saved (${causeOf(error)}). Sign a new one, dated by "server_time".`,
        { serverTime: toSeconds(this.clock()) },
      )
    }
  }

  /** Removes the files whose events any later start would refuse by their date. */
  async prune(): Promise<void> {
    for (const minute of this.#minutes) {
      if ((minute + 1) * 60_000 > this.clock()) continue
      this.#minutes.delete(minute)
      await rm(this.#pathOf(minute)).catch(() => undefined)
    }
  }

  #pathOf(minute: number): string {
    return join(this.dataDir, `used-events-${minute}.jsonl`)
  }
}
