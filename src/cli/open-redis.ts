import { pino } from 'pino'
import type { Config } from '../config/config.js'
import { RedisConnection } from '../store/redis/connection.js'
import { RedisStore } from '../store/redis/redis-store.js'

/** For a command that reads Redis itself. Undefined if there is none. */
export async function openRedis(
  { redis, redisPrefix }: Config,
  warn: (line: string) => void,
): Promise<RedisStore | undefined> {
  if (!redis) return undefined
  const faults = {
    info() {},
    error: ({ cause }: { cause: string }, advice: string) => warn(`${advice} (${cause})`),
  }
  const options = {
    prefix: redisPrefix,
    isFirstStart: false,
    clock: Date.now,
    log: pino({ level: 'silent' }),
  }
  return new RedisStore(await RedisConnection.open(redis, faults), options)
}
