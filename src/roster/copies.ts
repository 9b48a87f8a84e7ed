// What the service and the commands both do with the roster's two places.

import { join } from 'node:path'
import type { RosterStore } from '../core/store/store.js'
import { OperatorError, Refusal } from '../util/errors.js'
import type { Words } from '../util/sentence.js'
import { joined, t } from '../util/sentence.js'
import { forShell } from '../util/text.js'
import { isWritable, ownershipAdvice } from '../util/write-whole.js'
import { FolderCopy, nameFor } from './folder-copy.js'
import { formatRoster } from './format.js'
import { RedisCopy } from './redis-copy.js'
import type { Roster } from './roster.js'
import { LIMITS } from './roster.js'

export interface Copies {
  folder: FolderCopy
  redis: RedisCopy | undefined
}

/** Long enough for every running replica to look at Redis, and to put back a newer copy if it has one. */
export const SETTLING_TIME = 1200

export function copiesIn(
  dataDir: string,
  store: RosterStore | undefined,
  warn?: (line: string) => void,
): Copies {
  return { folder: new FolderCopy(dataDir, warn), redis: store && new RedisCopy(store) }
}

export function notChanged(cause: Words): Refusal {
  return new Refusal('unavailable', t('The roster was not changed: {cause}.', { cause }))
}

/** The disk comes first, so that a full one refuses the change before any replica has seen it. False if a rival won. */
export async function commit({ folder, redis }: Copies, next: Roster): Promise<boolean> {
  const bytes = await formatRoster(next)
  const excess = bytes.length - LIMITS.mebibytes * 2 ** 20
  // Pending changes do not count, since they go again.
  if (excess > 0 && excess > Buffer.byteLength(JSON.stringify(next.pending)))
    throw new Refusal(
      'conflict',
      t('The roster is full: it takes at most {count} MiB.', { count: LIMITS.mebibytes }),
    )
  const share = async (): Promise<boolean> => (redis ? redis.replace(next, bytes) : true)
  if (await isWritable(folder.folder)) return folder.save(next, bytes, share)
  if (redis) return share()
  const { words } = notChanged(t('there is no REDIS_URL, and DATA_DIR is not writable'))
  throw new Refusal('unavailable', joined(words, await ownershipAdvice(folder.folder)), {}, words)
}

export function conflictBetween({ folder }: Copies, own: Roster, inRedis: Roster): OperatorError {
  const [path, aside] = [folder.pathOf(own.revision), join(folder.folder, nameFor('set-aside', own))].map(
    forShell,
  )
  const describe = ({ id, revision, keys }: Roster): string =>
    `id ${id}, revision ${revision}, ${keys.size} keys`
  return new OperatorError(
    `This replica's roster (${describe(own)}) is not the one in Redis (${describe(inRedis)}), and its revision is higher. Redis may have been emptied while it was away. Choose one, then start it again.
To keep this replica's: nostr-auth roster import ${path}
To keep Redis's: mv ${path} ${aside}`,
  )
}
