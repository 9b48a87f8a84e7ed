import type { RosterStore } from '../store.js'
import type { RedisConnection } from './connection.js'

/** Anything larger travels on a connection of its own. */
const SMALL = 64 * 1024

export function rosterIn(redis: RedisConnection, prefix: string): RosterStore {
  const keys = [`${prefix}{roster}`, `${prefix}{roster}:stamp`]
  return {
    readStamp: () => redis.run('readRosterStamp', keys),
    async read() {
      const [bytes, stamp] = await redis.transfer(0, (own) => own.readBytes(keys))
      return { stamp: bytes ? String(stamp ?? 'lost') : '', bytes: bytes ?? undefined }
    },
    async replace(before, stamp, bytes) {
      const write = (on: RedisConnection): Promise<number> =>
        on.run('replaceRoster', keys, before, stamp, bytes)
      return (await (bytes.length > SMALL ? redis.transfer(bytes.length, write) : write(redis))) === 1
    },
  }
}
