import { pino } from 'pino'
import { Apps } from '../access/apps/apps.js'
import { Clients } from '../access/clients/clients.js'
import { clientsFileOf } from '../access/clients/open-clients.js'
import { MemberList } from '../access/lists/member-list.js'
import { accessFileOf } from '../access/open-policy.js'
import { AccessPolicy } from '../access/policy.js'
import { EventReader } from '../access/relays/event-reader.js'
import type { Config } from '../config/config.js'
import { loadVerifier } from '../core/nip98/signature.js'
import { RedisConnection } from '../core/store/redis/connection.js'
import { RedisStore } from '../core/store/redis/redis-store.js'
import type { Store } from '../core/store/store.js'
import { conflictBetween, copiesIn } from '../roster/copies.js'
import { FolderCopy } from '../roster/folder-copy.js'
import { choose } from '../roster/lineage.js'
import { RedisCopy } from '../roster/redis-copy.js'
import { NO_ROSTER, type Roster } from '../roster/roster.js'
import { Refusal } from '../util/errors.js'

export interface FoundRoster {
  roster: Roster
  /** Where it was read, or looked for. */
  place: string
}

/** The roster that the service would use. Writes nothing. */
export async function readRoster({ dataDir }: Config, redis: Store | undefined): Promise<FoundRoster> {
  const copies = copiesIn(dataDir, redis?.roster)
  const { folder } = copies
  const [copy, shared] = [await folder.read(), await copies.redis?.read()]
  const { highest: roster, isConflict } = choose(shared, copy)
  if (shared && isConflict) throw conflictBetween(copies, roster, shared)
  if (!roster.revision) return { roster, place: `${redis ? 'Redis or ' : ''}${folder.folder}` }
  return { roster, place: roster === shared ? 'Redis' : folder.pathOf(roster.revision) }
}

/** Says in `words` which roster was read, since a command may run with other settings than the service. */
async function findRoster(config: Config, redis: Store | undefined, needsRoster: boolean) {
  // Without the lines that need it, a user who may not look into DATA_DIR still gets an answer.
  const mayLook = needsRoster || (await new FolderCopy(config.dataDir).revisions().catch(() => undefined))
  const shared = mayLook ? undefined : redis?.roster && new RedisCopy(redis.roster)
  let isRedisDown = false
  const orWithoutRedis = (error: unknown): undefined => {
    if (!(error instanceof Refusal)) throw error
    isRedisDown = true
  }
  const { roster, place } = mayLook
    ? ((await readRoster(config, redis).catch(orWithoutRedis)) ?? (await readRoster(config, undefined)))
    : {
        roster: (await shared?.read().catch(orWithoutRedis)) ?? NO_ROSTER,
        place: shared ? 'Redis' : 'a readable DATA_DIR',
      }
  const words = roster.revision
    ? `This goes by revision ${roster.revision} of the roster, read from ${place}.`
    : `No roster was read: there is none in ${place}.`
  const doubt = isRedisDown
    ? " Redis cannot be reached, so the service's roster may differ, and may block any key."
    : ''
  return { roster, words: words + doubt, isRedisDown }
}

/** The policy as the service would have it now: the file, the roster and the lists. Writes nothing. */
export async function readPolicy(
  config: Config,
  warn: (line: string) => void,
): Promise<{ policy: AccessPolicy; words: string; isRedisDown: boolean }> {
  const policy = new AccessPolicy(config.emailDomain)
  policy.rules = (await accessFileOf(config)?.read()) ?? policy.rules
  const redis = await openRedis(config, () => {})
  const verify = await loadVerifier(config.verifier)
  const reader = new EventReader(async (signed) => verify(signed), Date.now, config.eventWindow)
  try {
    const { roster, ...source } = await findRoster(config, redis, policy.needsRoster)
    policy.knownRoster = roster
    const store = {
      readRecord: async (key: string) =>
        redis?.readRecord(key).catch(() => void warn("Redis's copy of a list cannot be read.")),
      replaceRecord: async () => false,
    }
    const parts = { config, clock: Date.now, store, reader, report: { info() {}, warn }, isReadOnly: true }
    policy.lists = new Map(policy.rules.lists.map(({ source }) => [source.id, new MemberList(source, parts)]))
    await Promise.all([...policy.lists.values()].map((list) => list.refresh()))
    return { policy, ...source }
  } finally {
    reader.close()
    redis?.close()
  }
}

/** The apps as the service would have them now. */
export async function readAllApps(config: Config, policy: AccessPolicy): Promise<Apps> {
  const clients = new Clients()
  clients.replaceAll((await clientsFileOf(config)?.read()) ?? new Map())
  return new Apps(config, policy, clients)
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
