import t from 'tap'
import { newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { outcomes, startService, tally } from '../helpers/service.js'
import { needs, scratch, scratchFile, until } from '../helpers/system.js'
import { NO_LIMITS } from '../helpers/traffic.js'

const options = needs('redis-server')
const admin = newUser()

const settings = (t, redis, more) => ({
  REDIS_URL: redis.url,
  PUBLIC_URL: 'https://auth.example',
  DATA_DIR: scratch(t),
  ACCESS_FILE: scratchFile(t, `default: allow\nusers:\n  ${admin.npub}: [admin]`),
  VERIFIER: 'libsecp256k1',
  TOKEN_ALG: 'ES256',
  ...NO_LIMITS,
  ...more,
})

const info = async (redis, name) =>
  Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(await redis.call('info'))[1])
const sessionCount = async (redis) => (await redis.call('keys', '*:sessions:*}:*')).length

t.test('ten times the cap in throwaway logins, on two replicas', options, async (t) => {
  const redis = await startRedis(t)
  const env = settings(t, redis, { MAX_SESSIONS: 50 })
  const pair = await Promise.all([1, 2].map(() => startService(t, env)))
  const used = pair[0].sign({ user: admin })
  const { refresh_token } = (await pair[0].post(used)).body
  const results = []
  const kept = []
  for (let round = 0; round < 20; round++) {
    const events = Array.from({ length: 25 }, () => pair[0].sign())
    const answers = await Promise.all(events.flatMap((event) => pair.map((service) => service.post(event))))
    results.push(...answers.map(({ outcome }) => outcome))
    kept.push((await redis.call('keys', '*:sessions:*')).length)
  }
  t.strictSame(tally(results), { ok: 500, event_replayed: 500 })
  t.strictSame(new Set(kept.slice(1)), new Set([102]), 'a record and a list for each of 51 sessions')
  t.equal(await redis.call('zcard', 'nostr-auth:v1:crowd'), 50)
  t.strictSame(await outcomes([pair[1].refresh(refresh_token), pair[1].post(used)]), {
    ok: 1,
    event_replayed: 1,
  })
  t.match(pair[0].stdout + pair[1].stdout, /"level":40.*MAX_SESSIONS/)
})

t.test('a slow crowd leaves a quarter of a small Redis free, with the default cap', options, async (t) => {
  const redis = await startRedis(t)
  const limit = Math.round(((await info(redis, 'used_memory_startup')) + 750_000) / 0.75)
  await redis.call('config', 'set', 'maxmemory', limit, 'latency-tracking', 'no')
  const service = await startService(t, settings(t, redis))
  const { refresh_token } = (await service.login({ user: admin })).body
  const results = []
  const used = []
  for (let round = 0; round < 25; round++) {
    const answers = await Promise.all(Array.from({ length: 100 }, () => service.login()))
    results.push(...answers.map(({ outcome }) => outcome))
    // Redis has a clock of its own. This is what two minutes between the rounds would do.
    const passing = (await redis.call('keys', '*')).filter((key) => /:limit:|{events}:\w{64}/.test(key))
    await redis.call('del', ...passing)
    used.push(await info(redis, 'used_memory'))
  }
  t.strictSame(tally(results), { ok: 2500 })
  t.ok(Math.max(...used) < limit * 0.75, `at most ${Math.max(...used)} of ${limit} bytes`)
  t.ok(used.at(-1) < used[10] * 1.05, 'memory stays flat')
  t.equal(await sessionCount(redis), 489)
  t.equal((await service.refresh(refresh_token)).outcome, 'ok')
})

t.test("near Redis's limit, readyz agrees with logins and no session is ended", options, async (t) => {
  const redis = await startRedis(t)
  const service = await startService(t, settings(t, redis, { MAX_SESSIONS: 100_000, ACCESS_FILE: '' }))
  let opened = 0
  await redis.call('config', 'set', 'maxmemory', (await info(redis, 'used_memory')) + 1_000_000)
  while ((await service.login()).status === 200) opened++
  t.equal((await service.send('/readyz')).status, 503)
  await redis.call('config', 'set', 'maxmemory', 0)
  t.equal(await sessionCount(redis), opened)
  t.equal((await service.send('/readyz')).status, 200)
  t.ok(await until(() => service.stdout.includes('nearly out of memory')))

  await redis.call('config', 'set', 'maxmemory', 1)
  t.strictSame(await outcomes([service.login(), service.send('/readyz')]), { unavailable: 2 })
  await redis.call('config', 'set', 'maxmemory', 0)
  t.ok(await until(() => /Redis is out of memory[\s\S]*Redis works again/.test(service.stdout)))
})
