import type { SettingsReader } from './reader.js'
import { type NodeAddress, nodeAddress, type RedisAddress, redisUrl } from './redis-values.js'
import * as value from './values.js'

export interface RedisSettings extends RedisAddress {
  sentinel?: { nodes: readonly NodeAddress[]; master: string; password: string | undefined }
  cluster?: readonly NodeAddress[]
}

/** Undefined means the memory store. With Sentinel or Cluster, REDIS_URL gives all but the address. */
export function readRedis(read: SettingsReader): RedisSettings | undefined {
  const nodes = value.listOf(nodeAddress)
  const url = read.secret('REDIS_URL', redisUrl, 'redis://localhost:6379')
  const sentinels = read.optional('REDIS_SENTINELS', nodes, 'one:26379,two:26379')
  const master = read.optional('REDIS_MASTER', value.text, 'mymaster')
  const password = read.secret('REDIS_SENTINEL_PASSWORD', value.text, '<their password>') ?? url?.password
  const cluster = read.optional('REDIS_CLUSTER', nodes, 'one:6379,two:6379')

  if (sentinels && !master) read.problem('REDIS_MASTER', 'must be set with REDIS_SENTINELS', 'mymaster')
  if (master && !read.isSet('REDIS_SENTINELS'))
    read.problem('REDIS_SENTINELS', 'must be set with REDIS_MASTER', 'one:26379')
  if (cluster && sentinels) read.problem('REDIS_CLUSTER', 'cannot be set with REDIS_SENTINELS', 'one:6379')
  if (cluster && url?.db)
    read.problem('REDIS_URL', 'cannot name a database on a cluster', 'redis://:password@cluster')

  const shared = url ?? redisUrl('redis://unused')
  if (sentinels && master) return { ...shared, sentinel: { nodes: sentinels, master, password } }
  return cluster ? { ...shared, cluster } : url
}
