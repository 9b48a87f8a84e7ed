import type { Logger } from 'pino'
import type { Clock } from '../clock.js'
import type { Config } from '../config/config.js'
import { MemoryStore } from './memory-store.js'
import { createRedisClient } from './redis-client.js'
import { RedisConnection } from './redis-connection.js'
import { RedisStore } from './redis-store.js'
import type { Store } from './store.js'

export async function openStore(config: Config, clock: Clock, log: Logger): Promise<Store> {
  if (!config.redis) {
    log.info(
      'The store is in memory: it serves one process and is lost at a restart. Set REDIS_URL for more.',
    )
    return new MemoryStore(clock)
  }
  const connection = new RedisConnection(createRedisClient(config.redis), log)
  await connection.firstAttempt()
  return new RedisStore(connection, config.redisPrefix)
}
