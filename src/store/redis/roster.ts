import type { RosterStore } from '../store.js'
import type { RedisConnection } from './connection.js'

export function rosterIn(redis: RedisConnection, prefix: string): RosterStore {
  const keys = [`${prefix}{roster}`, `${prefix}{roster}:stamp`]
  return {
    async read(known) {
      const seen = await redis.run<string>('readRosterStamp', keys)
      if (seen === known || seen === '') return { stamp: seen, bytes: undefined }
      // Both again, in one step, since there may have been a change in between.
      const [bytes, stamp] = await redis.readBytes(keys)
      return { stamp: bytes ? String(stamp ?? 'lost') : '', bytes: bytes ?? undefined }
    },
    replace: async (before, stamp, bytes) =>
      (await redis.run('replaceRoster', keys, before, stamp, bytes)) === 1,
  }
}
