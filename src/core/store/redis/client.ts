import { isIP } from 'node:net'
import { type ConnectionOptions, checkServerIdentity } from 'node:tls'
import { Cluster, Redis, type RedisOptions } from 'ioredis'
import type { RedisSettings } from '../../config/redis-settings.js'
import type { NodeAddress } from '../../config/redis-values.js'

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
  // That check needs INFO, and prints outside the log where it is denied. The store probes for itself.
  enableReadyCheck: false,
} satisfies RedisOptions

const retryDelay = (attempt: number): number => Math.min(attempt * 100, 500)

export type Timeouts = Pick<RedisOptions, 'commandTimeout' | 'socketTimeout'>

export function createRedisClient(settings: RedisSettings, timeouts?: Timeouts): Redis | Cluster {
  const { host, port, db, username, password, family, sentinel, cluster } = settings
  const tls = settings.tls ? tlsOptions(host, cluster ?? sentinel?.nodes) : undefined
  const node = { ...FAIL_FAST, ...timeouts, username, password, family, tls }
  if (cluster) {
    return new Cluster([...cluster], {
      redisOptions: node,
      enableOfflineQueue: false,
      // It would ask a seed that is still connecting, fail, and start again without end.
      enableReadyCheck: false,
      clusterRetryStrategy: retryDelay,
      // No second try after a lost connection or while the cluster is down. A timer finds the new master.
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      slotsRefreshInterval: 1000,
      // Keeps host names, which certificates are checked against.
      dnsLookup: (name, done) => done(null, name),
    })
  }
  const single = {
    ...node,
    db,
    retryStrategy: retryDelay,
    // After a failover, the old master is a replica.
    reconnectOnError: (error: Error) => error.message.startsWith('READONLY'),
  }
  if (!sentinel) return new Redis({ ...single, host, port })
  const client: Redis = new Redis({
    ...single,
    sentinels: [...sentinel.nodes],
    name: sentinel.master,
    sentinelPassword: sentinel.password,
    sentinelCommandTimeout: FAIL_FAST.commandTimeout,
    sentinelRetryStrategy(attempt) {
      // Sentinels have users of their own: the default one, or one that is named as on the master.
      client.options.sentinelUsername = client.options.sentinelUsername ? undefined : username
      return retryDelay(attempt)
    },
    sentinelTLS: tls,
    enableTLSForSentinelMode: settings.tls,
    failoverDetector: true,
  })
  return client
}

/** Nodes announce addresses, so a certificate may have that address or any name in the settings. */
function tlsOptions(host: string, seeds: readonly NodeAddress[] | undefined): ConnectionOptions {
  if (!seeds) return { servername: isIP(host) ? undefined : host }
  const names = [host, ...seeds.map((seed) => seed.host)]
  return {
    checkServerIdentity: (announced, certificate) =>
      names.some((name) => !checkServerIdentity(name, certificate))
        ? undefined
        : checkServerIdentity(announced, certificate),
  }
}
