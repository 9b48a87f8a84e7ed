import { pino } from 'pino'
import type { Config } from '../config/config.js'
import { Refusal } from '../errors.js'
import { EventReader } from '../nostr/event-reader.js'
import { loadVerifier } from '../nostr/signature.js'
import { MemberList } from '../policy/lists/member-list.js'
import { accessFileOf } from '../policy/open-policy.js'
import { AccessPolicy } from '../policy/policy.js'
import { FolderCopy, savedRevisions } from '../roster/folder-copy.js'
import { newestOf } from '../roster/lineage.js'
import { RedisCopy } from '../roster/redis-copy.js'
import { NO_ROSTER, type Roster } from '../roster/roster.js'
import { RedisConnection } from '../store/redis/connection.js'
import { RedisStore } from '../store/redis/redis-store.js'
import type { Store } from '../store/store.js'

/** The roster that the service would use. Writes nothing. */
export async function readRoster({ dataDir }: Config, redis: Store | undefined): Promise<Roster> {
  const copy = await new FolderCopy(dataDir).read()
  const shared = redis?.roster && (await new RedisCopy(redis.roster).read())
  return newestOf([shared, copy].flatMap((one) => one ?? [])) ?? NO_ROSTER
}

/** The policy as the service would have it now: the file, the roster and the lists. Writes nothing. */
export async function readPolicy(config: Config, warn: (line: string) => void): Promise<AccessPolicy> {
  const policy = new AccessPolicy(config.emailDomain)
  policy.rules = (await accessFileOf(config)?.read()) ?? policy.rules
  const redis = await openRedis(config, () => {})
  const verify = await loadVerifier(config.verifier)
  const reader = new EventReader(async (signed) => verify(signed), Date.now, config.eventWindow)
  try {
    // Without the lines that need it, a user who may not look into DATA_DIR still gets an answer.
    const looksForRoster =
      policy.rules.guardedRoles || (await savedRevisions(config.dataDir).catch(() => undefined))
    if (looksForRoster)
      policy.knownRoster = await readRoster(config, redis).catch((error) => {
        if (!(error instanceof Refusal)) throw error
        if (policy.rules.guardedRoles)
          warn("Redis's roster cannot be read, so this goes by the copy in DATA_DIR.")
        return readRoster(config, undefined)
      })
    const store = {
      readRecord: async (key: string) =>
        redis?.readRecord(key).catch(() => void warn("Redis's copy of a list cannot be read.")),
      replaceRecord: async () => false,
    }
    const parts = { config, clock: Date.now, store, reader, report: { info() {}, warn }, isReadOnly: true }
    policy.lists = new Map(policy.rules.lists.map(({ source }) => [source.id, new MemberList(source, parts)]))
    await Promise.all([...policy.lists.values()].map((list) => list.refresh()))
    return policy
  } finally {
    reader.close()
    redis?.close()
  }
}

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
