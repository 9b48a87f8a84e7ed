import t from 'tap'
import { newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { outcomes, startService } from '../helpers/service.js'
import { API_KEY } from '../helpers/session-calls.js'
import { freePort, needs, scratch, until } from '../helpers/system.js'

const options = needs('redis-server')

t.test('two processes admit an event once and share the limits', options, async (t) => {
  const redis = await startRedis(t)
  const env = { REDIS_URL: redis.url, PUBLIC_URL: 'https://auth.example', DATA_DIR: scratch(t) }
  const limits = { RATE_LIMIT_PUBKEY: '3', RATE_LIMIT_IP: '30' }
  const pair = await Promise.all([1, 2].map(() => startService(t, { ...env, ...limits })))
  const race = (count, action) =>
    outcomes(Array.from({ length: count }, (_, index) => action(pair[index % 2])))
  const event = pair[0].sign()
  t.strictSame(await race(20, (service) => service.post(event)), { ok: 1, event_replayed: 19 })
  const user = newUser()
  t.strictSame(await race(6, (service) => service.login({ user })), { ok: 3, rate_limited: 3 })
  t.strictSame(await race(6, (service) => service.login()), { ok: 4, rate_limited: 2 })
})

t.test('two processes that race to refresh rotate once', options, async (t) => {
  const redis = await startRedis(t)
  const env = {
    REDIS_URL: redis.url,
    PUBLIC_URL: 'https://auth.example',
    DATA_DIR: scratch(t),
    RATE_LIMIT_IP: '0',
  }
  const race = (pair, token) =>
    Promise.all(Array.from({ length: 10 }, (_, index) => pair[index % 2].refresh(token)))

  const graceful = await Promise.all([1, 2].map(() => startService(t, env)))
  let token = (await graceful[0].login()).body.refresh_token
  for (let round = 0; round < 10; round++) {
    const successors = new Set((await race(graceful, token)).map(({ body }) => body.refresh_token))
    t.ok(successors.size === 1 && !successors.has(token) && !successors.has(undefined))
    ;[token] = successors
  }

  const strict = await Promise.all([1, 2].map(() => startService(t, { ...env, REFRESH_GRACE: '0' })))
  t.strictSame(await outcomes(await race(strict, token)), { ok: 1, invalid_grant: 9 })
})

t.test('while Redis is down, the session routes say 503 and use up no token', options, async (t) => {
  const redis = await startRedis(t)
  const service = await startService(t, {
    REDIS_URL: redis.url,
    API_KEYS: API_KEY,
    RATE_LIMIT_IP: '0',
    REFRESH_GRACE: '0',
  })
  const { access_token, refresh_token } = (await service.login()).body
  redis.process.signal('SIGSTOP')
  const { refresh, revoke, me, logout, introspect } = service
  const calls = [
    refresh(refresh_token),
    revoke(refresh_token),
    ...[me, logout, introspect].map((call) => call(access_token)),
  ]
  t.strictSame(await outcomes(calls), { unavailable: 5 })
  redis.process.signal('SIGCONT')
  await assertRecovery(t, service)
  t.equal((await refresh(refresh_token)).outcome, 'ok')
})

t.test('replicas that share Redis but not their keys log the fix', options, async (t) => {
  const { url } = await startRedis(t)
  const DATA_DIR = scratch(t)
  const agreeing = await Promise.all(
    [1, 2].map(() => startService(t, { REDIS_URL: url, REDIS_PREFIX: 'good:', DATA_DIR })),
  )
  const differing = await Promise.all([1, 2].map(() => startService(t, { REDIS_URL: url })))
  await until(() => differing.every(({ stdout }) => /"level":50.*same DATA_DIR or SIGNING_KEY/.test(stdout)))
  for (const { stdout } of agreeing) t.notMatch(stdout, /"level":50/)
})

async function assertOutage(t, service) {
  const promptly = { signal: AbortSignal.timeout(2000) }
  const body = JSON.stringify(service.sign())
  const [login, ready, live, keys] = await Promise.all([
    service.send('/auth/nostr/login', { method: 'POST', body, ...promptly }),
    ...['/readyz', '/healthz', '/.well-known/jwks.json'].map((path) => service.send(path, promptly)),
  ])
  t.match(login, { status: 503, outcome: 'unavailable', headers: { 'retry-after': '1' } })
  t.strictSame([ready.status, live.status, keys.status], [503, 200, 200])
}

async function assertRecovery(t, service) {
  await until(async () => (await service.send('/readyz')).status === 200)
  t.equal((await service.login()).outcome, 'ok')
}

t.test('Redis not yet started, frozen or dead gives 503, and service resumes unaided', options, async (t) => {
  const port = await freePort()
  const service = await startService(t, { REDIS_URL: `redis://127.0.0.1:${port}` })
  await assertOutage(t, service)
  const redis = await startRedis(t, { port })
  await assertRecovery(t, service)

  redis.process.signal('SIGSTOP')
  await assertOutage(t, service)
  redis.process.signal('SIGCONT')
  await assertRecovery(t, service)

  await redis.process.stop('SIGKILL')
  await assertOutage(t, service)
  await redis.start()
  await assertRecovery(t, service)

  redis.process.signal('SIGSTOP')
  t.equal(await service.stop(), 0, 'a frozen Redis does not hold up a stop')
})

t.test('a wrong or missing password is named in the log, and not repeated', options, async (t) => {
  const { port } = await startRedis(t, { password: 'right' })
  for (const credentials of [':hunter2@', '']) {
    const service = await startService(t, { REDIS_URL: `redis://${credentials}127.0.0.1:${port}` })
    await assertOutage(t, service)
    t.ok(await until(() => service.stdout.includes('Redis refused the password')))
    t.notMatch(service.stdout + service.stderr, /hunter2/)
  }
})
