// Where the history is kept: in Redis, or else in DATA_DIR. Both hold lines of text.

import { appendFile, open, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Queues } from '../../core/store/store.js'
import { causeOf } from '../../util/errors.js'
import { writeWhole } from '../../util/write-whole.js'
import type { ShelfName } from './events.js'
import { SHELVES } from './events.js'

const HISTORY_TTL_MS = 3650 * 86_400_000
const PAGE = 1000

export interface Shelves {
  append(shelf: ShelfName, lines: string[]): Promise<void>
  /** Those that came since the last call. It may give one again. */
  readNew(shelf: ShelfName): AsyncIterable<string[]>
}

export function shelvesIn(dataDir: string, redis: Queues | undefined): Shelves {
  return redis ? inRedis(redis) : inFolder(dataDir)
}

function inRedis(queues: Queues): Shelves {
  const readTo = new Map<ShelfName, number>()
  return {
    async append(shelf, lines) {
      for (let at = 0; at < lines.length; at += PAGE)
        await queues.append(`{history}:${shelf}`, lines.slice(at, at + PAGE), SHELVES[shelf], HISTORY_TTL_MS)
    },
    async *readNew(shelf) {
      for (let count = PAGE; count === PAGE; ) {
        const [{ items = [] } = {}] = await queues.read(
          { [`{history}:${shelf}`]: readTo.get(shelf) ?? 0 },
          PAGE,
        )
        count = items.length
        yield items.map(({ text }) => text)
        for (const { place } of items) readTo.set(shelf, place)
      }
    },
  }
}

/** A file grows by appending, and is cut back when it is a fifth over its cap. */
function inFolder(dataDir: string): Shelves {
  const pathOf = (shelf: ShelfName): string => join(dataDir, `history-${shelf}.jsonl`)
  const readLines = async (path: string): Promise<string[]> =>
    (await readFile(path, 'utf8')).split('\n').filter(Boolean)
  const counts = new Map<ShelfName, number>()
  const readTo = new Map<ShelfName, { ino: number; size: number }>()
  return {
    async append(shelf, lines) {
      const path = pathOf(shelf)
      if (!(await stat(path).catch(() => undefined))) await writeWhole(path, '')
      const count = (counts.get(shelf) ?? (await readLines(path)).length) + lines.length
      // The first line break ends a line that a crash may have cut.
      await appendFile(path, `${counts.has(shelf) ? '' : '\n'}${lines.join('\n')}\n`).catch((error) => {
        counts.delete(shelf)
        throw error
      })
      counts.set(shelf, count)
      if (count <= SHELVES[shelf] * 1.2) return
      await writeWhole(path, `${(await readLines(path)).slice(-SHELVES[shelf]).join('\n')}\n`)
      counts.set(shelf, SHELVES[shelf])
      readTo.delete(shelf)
    },
    async *readNew(shelf) {
      const file = await open(pathOf(shelf)).catch((error) =>
        causeOf(error) === 'ENOENT' ? undefined : Promise.reject(error),
      )
      if (!file) return
      try {
        const [{ ino, size }, known] = [await file.stat(), readTo.get(shelf)]
        const start = known?.ino === ino && known.size <= size ? known.size : 0
        const { buffer } = await file.read(Buffer.alloc(size - start), 0, size - start, start)
        const whole = buffer.lastIndexOf('\n') + 1
        const lines = buffer.toString('utf8', 0, whole).split('\n')
        for (let at = 0; at < lines.length; at += PAGE) yield lines.slice(at, at + PAGE)
        readTo.set(shelf, { ino, size: start + whole })
      } finally {
        await file.close()
      }
    },
  }
}
