import { Redis, type RedisOptions } from 'ioredis'
import type { RedisAddress } from '../config/values.js'

// By default ioredis waits out an outage, which hangs requests, and sends unanswered commands again
// after it, which makes a claim look like a replay.
const FAIL_FAST = {
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: 1000,
  connectTimeout: 2000,
  // Drops a connection that has gone silent, so that a new one is tried.
  socketTimeout: 3000,
  disconnectTimeout: 200,
  // These notices would stretch the timeouts above to 10 s.
  maintNotifications: 'disabled',
} satisfies RedisOptions

const retryDelay = (attempt: number): number => Math.min(attempt * 100, 500)

export function createRedisClient({ tls, ...address }: RedisAddress): Redis {
  return new Redis({ ...FAIL_FAST, ...address, tls: tls ? {} : undefined, retryStrategy: retryDelay })
}
