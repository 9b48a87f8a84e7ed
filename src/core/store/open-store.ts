import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from 'pino'
import type { Clock } from '../../util/clock.js'
import type { Repeater } from '../../util/repeater.js'
import { isWritable } from '../../util/write-whole.js'
import type { CoreConfig } from '../config/config.js'
import { FutureClaims } from './memory/future-claims.js'
import { MemoryStore } from './memory/memory-store.js'
import type { SavedSession } from './memory/saved-sessions.js'
import { saveSessions, takeSavedSessions } from './memory/saved-sessions.js'
import { StartMarker } from './start-marker.js'
import type { Store } from './store.js'

export async function openStore(
  config: Pick<CoreConfig, 'dataDir' | 'redis' | 'redisPrefix' | 'maxSessions'>,
  clock: Clock,
  log: Logger,
  repeater: Repeater,
): Promise<Store> {
  const marker = new StartMarker(config.dataDir)
  const isFirstStart = await marker.isFirstStart()
  // Also with Redis, which has no use for them: they must not be there if the service goes back to memory.
  const saved = await takeSavedSessions(config.dataDir, clock(), log)
  let store: Store
  if (config.redis) {
    // Loaded only when they are wanted, since they cost memory.
    const { RedisConnection } = await import('./redis/connection.js')
    const { RedisStore } = await import('./redis/redis-store.js')
    const connection = await RedisConnection.open(config.redis, log)
    store = new RedisStore(connection, { prefix: config.redisPrefix, isFirstStart, clock, log })
  } else {
    log.info(
      'The store is in memory: it serves one process, and a kill ends all sessions. Set REDIS_URL for more.',
    )
    const remembersSince = isFirstStart ? 0 : Math.ceil(clock() / 1000)
    // Waits out this second, so that all earlier events are refused and no fresh one is.
    await sleep(Math.max(0, remembersSince * 1000 - clock()))
    const onDisk = new FutureClaims(config.dataDir, clock, () => marker.write())
    const futureClaims = (await isWritable(config.dataDir)) ? onDisk : undefined
    const onClose = (sessions: SavedSession[]): Promise<void> =>
      saveSessions(config.dataDir, sessions, clock(), log)
    const memory = new MemoryStore(clock, {
      remembersSince,
      maxSessions: config.maxSessions,
      futureClaims,
      onClose,
    })
    // If MAX_SESSIONS was lowered, there may be no room for them all.
    for (const { expiresAt, ...session } of saved.slice(-memory.sessionCapacity))
      await memory.openSession({ ...session, life: expiresAt - clock() })
    for (const claim of (await futureClaims?.read()) ?? []) memory.noteClaim(claim)
    store = memory
  }
  // The probe notices a loss even while nobody logs in. The marker waits for the store, so that a replica
  // which starts beside the very first does not take it for emptied. The store logs its own faults.
  const probe = (): Promise<void> =>
    store.probe().then(
      () => marker.write(),
      () => undefined,
    )
  await probe()
  repeater.every(1000, probe)
  return store
}
