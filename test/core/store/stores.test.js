import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import t from 'tap'
import { MemoryStore } from '../../../dist/core/store/memory/memory-store.js'
import { fakeClock, testOnBothStores } from '../../helpers/app.js'
import { startRedis } from '../../helpers/redis.js'
import { freePort, needs, scratch, until } from '../../helpers/system.js'
import { open, storeSuite } from './suite.js'

t.test('the memory store passes the suite', async (t) => {
  const clock = fakeClock()
  await storeSuite(t, new MemoryStore(clock, { remembersSince: 0 }), () => clock.advance(1))
})

t.test(
  'Redis passes the suite, and every key has the prefix, a version and, but for the roster, an end',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t, { password: 'p@ss/word' })
    const { store, lines } = await open(t, { REDIS_URL: redis.url, REDIS_PREFIX: 'mine:' })
    await storeSuite(t, store)
    for (const key of await redis.call('keys', '*')) {
      t.match(key, /^mine:v1:/)
      t.equal((await redis.call('pttl', key)) === -1, key.includes('{roster}'))
    }
    t.strictSame(
      lines.filter(({ level }) => level > 30),
      [],
    )
  },
)

t.test('a full memory store refuses, keeps its claims, and makes room as they expire', async (t) => {
  const clock = fakeClock()
  const store = new MemoryStore(clock, { remembersSince: 0, capacity: 2 })
  await store.claim('long', 1, 60_000)
  await store.claim('short', 1, 5000)
  await t.rejects(store.claim('third', 1, 5000), { code: 'unavailable', message: /full/ })
  await t.rejects(store.probe(), { code: 'unavailable' })
  t.equal(await store.claim('short', 1, 5000), 'replayed')
  clock.advance(5)
  t.equal(await store.claim('third', 1, 5000), 'claimed')
  t.equal(await store.claim('long', 1, 60_000), 'replayed')
})

t.test('an eviction policy is warned of', needs('redis-server'), async (t) => {
  const redis = await startRedis(t, { args: ['--maxmemory-policy', 'allkeys-lru'] })
  const { lines } = await open(t, { REDIS_URL: redis.url })
  t.match(await until(() => lines.find(({ level }) => level === 40)), { msg: /allkeys-lru.*noeviction/ })
})

t.test('a script touches only the keys that it declares', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const monitor = await new Redis(redis.url, { lazyConnect: true, protocol: 2 }).monitor()
  const touched = { declared: 0, undeclared: [] }
  let keys = []
  monitor.on('monitor', (_time, [command, ...args], source) => {
    if (/^eval/i.test(command)) keys = args.slice(2, 2 + Number(args[1]))
    else if (source === 'lua' && keys.includes(args[0])) touched.declared++
    else if (source === 'lua' && args.length > 0) touched.undeclared.push(args[0])
  })
  await storeSuite(t, (await open(t, { REDIS_URL: redis.url })).store)
  monitor.disconnect()
  t.ok(touched.declared > 0)
  t.strictSame(touched.undeclared, [])
})

t.test(
  'a database that Redis lacks is named, and no other is written to',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t, { args: ['--databases', 1] })
    const { store, lines } = await open(t, { REDIS_URL: `${redis.url}/3` })
    await until(async () => {
      await store.count('key', 60_000).catch(() => {})
      return /total_connections_received:\d\d/.test(await redis.call('info', 'stats')) && store.failures > 20
    })
    t.equal(await redis.call('dbsize'), 0)
    t.match(lines, [{ level: 50, msg: /no database with the number in REDIS_URL/ }])
  },
)

if (!process.env.QUICK) {
  t.test('a cluster behind one address', needs('redis-server'), async (t) => {
    const redis = await startRedis(t, {
      args: ['--cluster-enabled', 'yes', '--cluster-port', await freePort()],
    })
    await redis.call('cluster', 'addslotsrange', 0, 16383)
    await until(async () => (await redis.call('cluster', 'info')).includes('cluster_state:ok'))
    await storeSuite(t, (await open(t, { REDIS_URL: redis.url })).store)
  })
}

t.test('signed requests leave the memory store room for logins', async (t) => {
  const store = new MemoryStore(fakeClock(), { remembersSince: 0, capacity: 48 })
  for (let id = 0; id < 22; id++) await store.claim(`${id}`, 1, 60_000, undefined, 'part')
  await t.rejects(store.claim('more', 1, 60_000, undefined, 'part'), { code: 'unavailable' })
  t.equal(await store.claim('login', 1, 60_000), 'claimed')
})

testOnBothStores(
  t,
  'a clock that was an hour fast on an empty store locks nobody out once it is right',
  async (t, start) => {
    const DATA_DIR = scratch(t)
    writeFileSync(join(DATA_DIR, 'started.json'), '{"version":1}')
    const service = await start({ DATA_DIR })
    const before = service.sign({ now: service.clock() - 3_610_000 })
    service.clock.advance(-3600)
    t.ok(await until(async () => (await service.login()).status === 200))
    t.equal(
      (await service.post(before)).outcome,
      'event_expired',
      'and what may have been used stays refused',
    )
  },
)
