// The last good edition of a list outlasts a restart, so that no relay can bring back an older one.

import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Config } from '../../config/config.js'
import { sha256Hex } from '../../core/nip98/event.js'
import type { Store } from '../../core/store/store.js'
import { parseJsonObject } from '../../util/text.js'
import { writeWhole } from '../../util/write-whole.js'
import type { Edition } from './edition.js'

const FORMAT_VERSION = 1
const LIFE_IN_REDIS = 365 * 86_400_000

export interface Copy extends Edition {
  /** When a relay or host last gave this edition, in milliseconds. */
  read_at: number
}

/** A place for one list's copy. */
export interface Shelf {
  name: string
  /** Rejects only while a copy may be there and cannot be had. */
  read(): Promise<string | undefined>
  replace(before: string | undefined, after: string): Promise<unknown>
}

export type Records = Pick<Store, 'readRecord' | 'replaceRecord'>

export function shelvesFor(
  { dataDir, redis }: Pick<Config, 'dataDir' | 'redis'>,
  store: Records,
  listId: string,
): Shelf[] {
  const hash = sha256Hex(Buffer.from(listId))
  const path = join(dataDir, 'lists', `${hash}.json`)
  const inFolder: Shelf = {
    name: 'DATA_DIR',
    read: () => readFile(path, 'utf8').catch(() => undefined),
    replace: (_before, after) => writeWhole(path, after),
  }
  const inRedis: Shelf = {
    name: 'Redis',
    read: () => store.readRecord(`list:${hash}`),
    replace: (before, after) => store.replaceRecord(`list:${hash}`, before, after, LIFE_IN_REDIS),
  }
  return redis ? [inRedis, inFolder] : [inFolder]
}

export function formatCopy(copy: Copy): string {
  return JSON.stringify({ version: FORMAT_VERSION, ...copy })
}

/** A damaged copy counts as none. */
export function parseCopy(text: string | undefined): Copy | undefined {
  const { version, id, created_at, read_at, members, expires_at, why_empty } = parseJsonObject(text) ?? {}
  const isWhole = typeof id === 'string' && typeof created_at === 'number' && typeof read_at === 'number'
  return version === FORMAT_VERSION && isWhole && Array.isArray(members)
    ? {
        id,
        created_at,
        read_at,
        members,
        expires_at: typeof expires_at === 'number' ? expires_at : undefined,
        why_empty: typeof why_empty === 'string' ? why_empty : undefined,
      }
    : undefined
}
