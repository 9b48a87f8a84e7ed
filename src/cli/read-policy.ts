import { pino } from 'pino'
import type { Config } from '../config/config.js'
import { EventReader } from '../nostr/event-reader.js'
import { loadVerifier } from '../nostr/signature.js'
import { MemberList } from '../policy/lists/member-list.js'
import { accessFileOf } from '../policy/open-policy.js'
import { AccessPolicy } from '../policy/policy.js'
import { RedisConnection } from '../store/redis/connection.js'
import { RedisStore } from '../store/redis/redis-store.js'

const SILENT = pino({ level: 'silent' })

/** The policy as the service would have it now: the file, and its lists from their copies and relays. Writes nothing. */
export async function readPolicy(config: Config, warn: (line: string) => void): Promise<AccessPolicy> {
  const policy = new AccessPolicy(config.emailDomain)
  policy.rules = (await accessFileOf(config)?.read()) ?? policy.rules
  if (policy.rules.lists.length === 0) return policy

  const connection = config.redis && (await RedisConnection.open(config.redis, SILENT))
  const clock = Date.now
  const redis =
    connection &&
    new RedisStore(connection, { prefix: config.redisPrefix, isFirstStart: false, clock, log: SILENT })
  const store = {
    readRecord: async (key: string) =>
      redis?.readRecord(key).catch(() => void warn("Redis's copy of a list cannot be read.")),
    replaceRecord: async () => false,
  }
  const verify = await loadVerifier(config.verifier)
  const reader = new EventReader(async (signed) => verify(signed), clock, config.eventWindow)
  const parts = { config, clock, store, reader, report: { info() {}, warn }, isReadOnly: true }
  policy.lists = new Map(policy.rules.lists.map(({ source }) => [source.id, new MemberList(source, parts)]))
  await Promise.all([...policy.lists.values()].map((list) => list.refresh()))
  reader.close()
  connection?.close()
  return policy
}
