import t from 'tap'
import { MemoryStore } from '../../dist/store/memory/memory-store.js'
import { fakeClock } from '../helpers/app.js'
import { startRedis } from '../helpers/redis.js'
import { needs, until } from '../helpers/system.js'
import { open, storeSuite } from './suite.js'

t.test('the memory store passes the suite', async (t) => {
  const clock = fakeClock()
  await storeSuite(t, new MemoryStore(clock, 0), () => clock.advance(1))
})

t.test(
  'Redis passes the suite, and every key has the prefix, a version and an end',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t, { password: 'p@ss/word' })
    const { store, lines } = await open(t, { REDIS_URL: redis.url, REDIS_PREFIX: 'mine:' })
    await storeSuite(t, store)
    for (const key of await redis.call('keys', '*')) {
      t.match(key, /^mine:v1:/)
      t.not(await redis.call('pttl', key), -1)
    }
    t.strictSame(
      lines.filter(({ level }) => level > 30),
      [],
    )
  },
)

t.test('a full memory store refuses, keeps its claims, and makes room as they expire', async (t) => {
  const clock = fakeClock()
  const store = new MemoryStore(clock, 0, 2)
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
