import type { RosterStore } from '../store.js'
import type { RedisConnection } from './connection.js'

export function rosterIn(redis: RedisConnection, prefix: string): RosterStore {
  const keys = [`${prefix}{roster}`, `${prefix}{roster}:stamp`]
  return {
    async read(known) {
      const seen = await redis.run<string>('readRosterStamp', keys)
      if (seen === known || seen === '') return { stamp: seen, text: undefined }
      // Both again, in one step, since there may have been a change in between.
      const [text, stamp = 'lost'] = await redis.read(keys)
      return { stamp: text === undefined ? '' : stamp, text }
    },
    replace: async (before, stamp, bytes) =>
      (await redis.run('replaceRoster', keys, before, stamp, bytes)) === 1,
  }
}
