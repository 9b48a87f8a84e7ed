// The table of what strangers can store, in docs/reference/storage.md, is the list of cases.
import t from 'tap'
import { MemoryStore } from '../../dist/core/store/memory/memory-store.js'
import { fakeClock } from '../helpers/app.js'
import { LOGIN, newUser } from '../helpers/events.js'
import { startProvider, yamlFile } from '../helpers/provider.js'
import { startRedis } from '../helpers/redis.js'
import { APP, checkAt, handOver, SINGLE_SIGN_ON } from '../helpers/single-sign-on.js'
import { needs } from '../helpers/system.js'
import { NO_LIMITS } from '../helpers/traffic.js'

const admin = newUser()
const policy = (t, fallback) => yamlFile(t, { default: fallback, users: { [admin.npub]: ['admin'] } })
const LONG_NONCE = { nonce: '\u0001'.repeat(512) }

/** Each gives a function that stores one more. */
const FILLERS = {
  'address counters': (provider) => (index) =>
    provider.send('POST', LOGIN, { remoteAddress: `2001:db8:${index.toString(16)}::1` }),
  'used events': (provider) => () => provider.login(),
  sessions: (provider) => () => provider.login(),
  async 'authorization codes'(provider) {
    const browser = await provider.signIn()
    return () => browser.authorize(LONG_NONCE)
  },
  async 'single sign-on codes'(provider) {
    const browser = await provider.signIn()
    return () => handOver(provider, browser)
  },
}

for (const [name, prepare] of Object.entries(FILLERS)) {
  t.test(
    `with Redis full of ${name}, a named key signs in and opens apps`,
    needs('redis-server'),
    async (t) => {
      const redis = await startRedis(t, { args: ['--latency-tracking', 'no'] })
      const used = async () => Number(/used_memory:(\d+)/.exec(await redis.call('info', 'memory'))[1])
      const provider = await startProvider(t, {
        ...SINGLE_SIGN_ON,
        ...NO_LIMITS,
        REDIS_URL: redis.url,
        VERIFIER: 'libsecp256k1',
        MAX_SESSIONS: '0',
        RATE_LIMIT_WINDOW: '1h',
        ACCESS_FILE: policy(t, name === 'used events' ? 'deny' : 'allow'),
      })
      const storeOne = await prepare(provider)
      // Other data has nearly reached the reserve, so that the test is short.
      const limit = Math.round((await used()) * 1.2) + 100_000
      await redis.call('config', 'set', 'maxmemory', limit)
      await provider.send('GET', '/readyz')
      const count =
        { 'address counters': 4000, 'used events': 1300, 'single sign-on codes': 1000 }[name] ?? 500
      for (let index = 0; index < count; index += 20)
        await Promise.all(Array.from({ length: 20 }, (_, offset) => storeOne(index + offset)))

      t.equal((await provider.login()).outcome, 'unavailable')
      t.ok((await used()) < limit * 0.95)
      t.equal((await provider.send('GET', '/readyz')).status, 200)
      const browser = await provider.signIn(admin)
      t.equal((await provider.userinfo((await browser.grant()).access_token)).status, 200)
      const { cookie } = await (await handOver(provider, browser)).finish()
      t.equal((await checkAt(provider, APP, { cookie })).status, 200)
    },
  )
}

t.test('the memory store keeps a reserve of each kind', async (t) => {
  for (const write of [
    (store, key) => store.count(key, 1000),
    (store, key) => store.claim(key, 1, 1000),
    (store, key) => store.replaceRecord(key, undefined, 'code', 1000),
  ]) {
    const clock = fakeClock()
    const store = new MemoryStore(clock, { remembersSince: 0, capacity: 60 })
    let count = 0
    while (await store.takeSpareRoom(1)) await write(store, `${count++}`)
    t.equal(count, 50)
    await t.resolves(write(store, 'named'))
    clock.advance(1)
    t.ok(await store.takeSpareRoom(1))
  }
})

t.test("unlisted keys share their address's codes, and a named key does not", async (t) => {
  const provider = await startProvider(t, { ACCESS_FILE: policy(t, 'allow') })
  for (const browser of [await provider.signIn(), await provider.signIn()])
    for (let count = 0; count < 300; count++) await browser.code()
  t.match(await (await provider.signIn()).authorize(), { status: 429, headers: { 'retry-after': '60' } })
  t.ok(await (await provider.signIn(admin)).code())
})

t.test(
  'an address is still limited while the store has no room for its counter',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t)
    const provider = await startProvider(t, { REDIS_URL: redis.url, RATE_LIMIT_IP: '1' })
    const used = Number(/used_memory:(\d+)/.exec(await redis.call('info', 'memory'))[1])
    await redis.call('config', 'set', 'maxmemory', Math.round(used * 1.15))
    await provider.send('GET', '/readyz')
    t.strictSame(
      [(await provider.send('POST', LOGIN)).status, (await provider.send('POST', LOGIN)).status],
      [401, 429],
    )
    t.strictSame(await redis.call('keys', '*limit*'), [])
  },
)
