import { once } from 'node:events'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { newPem, startApp } from '../helpers/app.js'
import { forge, LOGIN, newUser, nostrHeader } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { cli, outcomes, startService } from '../helpers/service.js'
import { freePort, needs, ROOT, scratch, until } from '../helpers/system.js'
import { keepLoggingIn, NO_LIMITS } from '../helpers/traffic.js'

const options = needs('redis-server')
const PUBLIC_URL = 'https://auth.example'
const aWhileAgo = () => ({ now: Date.now() - 20_000 })

t.test('after a restart on the memory store, a used event stays unusable', async (t) => {
  const env = { DATA_DIR: scratch(t), PUBLIC_URL }
  const first = await startService(t, env)
  const used = [first.sign(aWhileAgo()), first.sign()]
  t.strictSame(
    await outcomes(used.map((event) => first.post(event))),
    { ok: 2 },
    'not on the very first start',
  )
  await first.stop('SIGKILL')
  const second = await startService(t, env)
  t.equal((await second.login()).outcome, 'ok')
  for (const event of used)
    t.match((await second.post(event)).body, { error: 'event_expired', server_time: Number })
})

t.test('with no folder to remember in, every start counts as a restart', async (t) => {
  const { login, clock } = await startApp(t, { SIGNING_KEY: newPem(), DATA_DIR: join(scratch(t), 'absent') })
  t.strictSame(await outcomes([login({ created_at: clock.seconds() - 1 }), login()]), {
    event_expired: 1,
    ok: 1,
  })
})

t.test('after Redis is flushed or restarts empty, no replica takes a used event', options, async (t) => {
  const redis = await startRedis(t)
  const env = { DATA_DIR: scratch(t), PUBLIC_URL, REDIS_URL: redis.url }
  const pair = await Promise.all([1, 2].map(() => startService(t, env)))
  const used = pair[0].sign(aWhileAgo())
  t.equal((await pair[0].post(used)).outcome, 'ok', 'not on the very first start')
  await redis.call('flushall')
  t.strictSame(await outcomes(pair.map((service) => service.post(used))), { event_expired: 2 })
  t.strictSame(await outcomes(pair.map((service) => service.login())), { ok: 2 })
  await until(() => pair[0].stdout.includes('Redis has lost its data'))

  await Promise.all([redis.process, ...pair].map((running) => running.stop('SIGKILL')))
  await redis.start()
  const restarted = await startService(t, env)
  t.equal((await restarted.post(used)).outcome, 'event_expired')
  t.equal((await restarted.login()).outcome, 'ok')
})

t.test('an event from the very second of a flush stays used, while fresh ones work', options, async (t) => {
  const redis = await startRedis(t)
  const { sign, post, login, clock, send } = await startApp(t, { REDIS_URL: redis.url })
  const used = sign()
  await post(used)
  await redis.call('flushall')
  t.equal((await login()).outcome, 'ok')
  clock.advance(30)
  await send('GET', '/readyz')
  t.equal((await post(used)).outcome, 'event_replayed')
})

t.test('sessions and claims survive kill -9 and a restart of the shipped Redis', options, async (t) => {
  const redis = await startRedis(t, { config: join(ROOT, 'docker/redis.conf') })
  const env = { DATA_DIR: scratch(t), PUBLIC_URL, REDIS_URL: redis.url }
  const first = await startService(t, env)
  const used = first.sign()
  const { refresh_token } = (await first.post(used)).body
  await first.stop('SIGKILL')
  await redis.process.stop()
  await redis.start()
  const second = await startService(t, env)
  t.equal((await second.refresh(refresh_token)).outcome, 'ok')
  t.equal((await second.post(used)).outcome, 'event_replayed')
  t.equal((await second.login(aWhileAgo())).outcome, 'ok', 'nothing was forgotten')
})

t.test('a full Redis gives 503 and loses no session', options, async (t) => {
  const redis = await startRedis(t)
  const service = await startService(t, {
    REDIS_URL: redis.url,
    RATE_LIMIT_IP: '0',
    RATE_LIMIT_PUBKEY: '0',
    REFRESH_GRACE: '0',
  })
  const user = newUser()
  const sessions = []
  while (sessions.length < 50) sessions.push((await service.login({ user })).body)
  await redis.call('config', 'set', 'maxmemory', '1')
  const calls = [service.login({ user }), service.refresh(sessions[0].refresh_token), service.send('/readyz')]
  t.strictSame(await outcomes(calls), { unavailable: 3 })
  t.equal((await service.me(sessions[0].access_token)).outcome, 'ok')
  await until(() => service.stdout.includes('Redis is out of memory'))
  await redis.call('config', 'set', 'maxmemory', '0')
  t.strictSame(await outcomes(sessions.map(({ refresh_token }) => service.refresh(refresh_token))), {
    ok: 50,
  })
})

/** Each event on a connection of its own, written while the process is paused so that all arrive at once. */
async function burst(service, events) {
  const open = async () => {
    const socket = connect(service.port, '127.0.0.1')
    socket.write('GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n')
    await once(socket, 'data')
    return socket
  }
  const sockets = await Promise.all(events.map(open))
  service.signal('SIGSTOP')
  const answers = sockets.map(async (socket, index) => {
    const headers = `Host: x\r\nConnection: close\r\nAuthorization: ${nostrHeader(events[index])}`
    socket.write(`POST ${LOGIN} HTTP/1.1\r\n${headers}\r\n\r\n`)
    return JSON.parse((await text(socket)).split('\r\n\r\n')[1]).error ?? 'ok'
  })
  service.signal('SIGCONT')
  return Promise.all(answers)
}

t.test('past the queue, logins get "overloaded" and their events stay usable', async (t) => {
  const service = await startService(t, { VERIFY_WORKERS: '1', ...NO_LIMITS })
  const user = newUser()
  const events = Array.from({ length: 450 }, () => service.sign({ user }))
  const answers = await burst(service, events)
  t.strictSame([...new Set(answers)].sort(), ['ok', 'overloaded'])
  const refused = events.filter((_, index) => answers[index] === 'overloaded')
  t.strictSame(await outcomes(refused.map((event) => service.post(event))), { ok: refused.length })
})

t.test('a worker that dies is replaced, and its requests are answered', async (t) => {
  const NODE_OPTIONS = `--require "${join(ROOT, 'test/helpers/kill-workers.cjs')}"`
  const service = await startService(t, { VERIFY_WORKERS: '1', NODE_OPTIONS, ...NO_LIMITS })
  for (let round = 0; round < 2; round++) {
    service.stdout = ''
    const answers = burst(service, Array(250).fill(forge(service.sign())))
    await until(() => service.stdout.includes('invalid_signature'))
    service.signal('SIGUSR2')
    t.strictSame([...new Set(await answers)].sort(), ['invalid_signature', 'unavailable'])
    t.equal((await service.login()).outcome, 'ok')
  }
  service.signal('SIGUSR2')
  t.ok(await until(async () => (await service.login()).outcome === 'ok'), 'also an idle one')
})

t.test('SIGTERM under load answers all that was accepted, though clients hold on', async (t) => {
  const service = await startService(t, NO_LIMITS)
  const open = (data) =>
    connect(service.port, '127.0.0.1')
      .on('error', () => {})
      .resume()
      .write(data)
  open('GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n')
  open(`POST ${LOGIN} HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n\r\n{`)
  const body = JSON.stringify(service.sign())
  const late = connect(service.port, '127.0.0.1')
  late.write(`POST ${LOGIN} HTTP/1.1\r\nHost: x\r\nContent-Length: ${body.length}\r\n\r\n`)
  const traffic = keepLoggingIn(service)
  await until(() => traffic.results.length > 100)

  service.signal('SIGTERM')
  const docker = setTimeout(() => service.signal('SIGKILL'), 10_000)
  await until(() => traffic.results.includes('ECONNREFUSED'))
  late.write(body)
  t.match(await text(late), /^HTTP\/1.1 200/)
  await traffic.stop()
  t.equal(await service.exited, 0)
  clearTimeout(docker)
  const answered = traffic.results.filter((result) => result === 200).length + 1
  t.equal(
    service.stdout.match(/"outcome":"ok"/g).length,
    answered,
    'every login that took place was delivered',
  )
  t.strictSame(
    traffic.results.filter((result) => result !== 200 && typeof result === 'number'),
    [],
  )
})

t.test('a client that is silent, slow or never finishes is timed out', { timeout: 25_000 }, async (t) => {
  const { port } = await startService(t)
  const starts = [
    '',
    'GET /healthz HTTP/1.1\r\nSlow: ',
    `POST ${LOGIN} HTTP/1.1\r\nHost: x\r\nContent-Length: 999\r\n\r\n`,
  ]
  const answers = starts.map(async (start) => {
    const socket = connect(port, '127.0.0.1').on('error', () => {})
    socket.write(start)
    const drip = setInterval(() => start && socket.write('x'), 700)
    const [answer] = await once(socket, 'data').finally(() => clearInterval(drip))
    socket.destroy()
    return String(answer)
  })
  for (const answer of await Promise.all(answers)) t.match(answer, /^HTTP\/1.1 408 [\s\S]*"request_timeout"/)
})

t.test('metrics are served on their own port, and name nobody', options, async (t) => {
  const redis = await startRedis(t)
  const METRICS_PORT = await freePort()
  const service = await startService(t, { METRICS_PORT, REDIS_URL: redis.url, VERIFIER: 'libsecp256k1' })
  const scrape = async () => (await fetch(`http://localhost:${METRICS_PORT}/metrics`)).text()
  const user = newUser()
  await outcomes([
    service.login({ user }),
    service.post(forge(service.sign())),
    service.send(`/auth/nostr/check/${user.pubkey}`),
    service.send(`/${user.pubkey}`),
  ])
  t.match(await scrape(), /^nostr_auth_store_errors_total 0$/m)
  await redis.process.stop('SIGKILL')
  await service.login()
  const metrics = await scrape()
  for (const outcome of ['ok', 'invalid_signature', 'unavailable'])
    t.match(metrics, `nostr_auth_logins_total{outcome="${outcome}"} 1\n`)
  t.match(metrics, `nostr_auth_request_duration_seconds_count{method="POST",route="${LOGIN}"} 3\n`)
  t.match(metrics, /^nostr_auth_verify_queue_depth 0$/m)
  t.match(metrics, /^nostr_auth_store_errors_total [1-9]/m)
  t.match(metrics, /^nostr_auth_signing_key_age_seconds \d\d?(\.|$)/m)
  t.notMatch(metrics, new RegExp(`${user.pubkey}|127\\.0\\.0\\.1`))
  t.equal((await service.send('/metrics')).status, 404)
  t.match(await cli(t, ['serve'], { METRICS_PORT, PORT: await freePort() }), {
    code: 1,
    stderr: /^METRICS_PORT: .*in use.*\n$/,
  })
  t.equal(await service.stop(), 0)
})
