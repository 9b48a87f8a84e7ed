import { appendFileSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { BASE, newPem, startApp } from '../../helpers/app.js'
import { LOGIN } from '../../helpers/events.js'
import { startProvider } from '../../helpers/provider.js'
import { startRedis } from '../../helpers/redis.js'
import { cli, outcomes } from '../../helpers/service.js'
import { needs, scratch, scratchFile, until } from '../../helpers/system.js'

t.test('an https PUBLIC_URL believes one private proxy, unless TRUST_PROXY says otherwise', async (t) => {
  const https = { PUBLIC_URL: 'https://auth.example' }
  for (const [env, remoteAddress, expected] of [
    [https, '127.0.0.1', '192.0.2.1'],
    [https, '::ffff:172.18.0.2', '192.0.2.1'],
    [https, 'fd00::2', '192.0.2.1'],
    [https, '203.0.113.9', '203.0.113.9'],
    [{ ...https, TRUST_PROXY: 'none' }, '127.0.0.1', '127.0.0.1'],
    [{ ...https, TRUST_PROXY: '10.0.0.1' }, '127.0.0.1', '127.0.0.1'],
    [{}, '127.0.0.1', '127.0.0.1'],
  ]) {
    const { send, logs } = await startApp(t, env)
    await send('POST', LOGIN, { remoteAddress, headers: { 'x-forwarded-for': '198.51.100.7, 192.0.2.1' } })
    t.equal(logs.at(-1).address, expected)
  }
  const { send, logs } = await startApp(t, https)
  await send('POST', LOGIN, { headers: { 'x-forwarded-for': '198.51.100.7, 10.0.0.5' } })
  t.equal(logs.at(-1).address, '10.0.0.5', 'a client on a private network cannot name another address')
})

t.test('the key set is cached for at most half of KEY_LEAD', async (t) => {
  for (const [KEY_LEAD, seconds] of Object.entries({ '2h': 300, '61s': 30, 0: 0 })) {
    const { headers } = await (await startApp(t, { KEY_LEAD })).send('GET', '/.well-known/jwks.json')
    t.equal(headers['cache-control'], `public, max-age=${seconds}`)
  }
})

t.test("a client's roles cannot be empty", async (t) => {
  for (const roles of ['', '[]', '~', '\n      #- board']) {
    const file = `clients:\n  a:\n    public: true\n    redirect_uris: [https://a.example]\n    roles: ${roles}\n`
    await t.rejects(startApp(t, { CLIENTS_FILE: scratchFile(t, file) }), /"roles" is empty/)
  }
})

t.test('an access file that is not in use stops the start', async (t) => {
  const cwd = scratch(t)
  mkdirSync(join(cwd, 'docker'))
  writeFileSync(join(cwd, 'docker/access.yaml'), 'default: deny')
  t.match(await cli(t, ['serve'], {}, cwd), { code: 1, stderr: /ACCESS_FILE: is not set/ })
  t.match(await cli(t, ['doctor'], {}, cwd), { code: 1, stdout: /PROBLEM +ACCESS_FILE: is not set/ })
})

t.test("a new clients file is private to the service's user", async (t) => {
  const cwd = scratch(t)
  mkdirSync(join(cwd, 'data'))
  t.match(await cli(t, ['clients', 'add', 'a', 'https://a.example/'], {}, cwd), { code: 0, stderr: /^$/ })
  t.equal(statSync(join(cwd, 'docker/clients.yaml')).mode & 0o777, 0o600)
})

t.test('only a semicolon separates cookies', async (t) => {
  const service = await startProvider(t)
  const [own, planted] = [await service.signIn(), await service.signIn()]
  for (const start of ['theme=x,', 'theme=x, ', 'theme=x; \xa0']) {
    const { body } = await service.call('GET', 'me', { cookie: `${start}${planted.cookie}; ${own.cookie}` })
    t.equal(body.pubkey, own.user.pubkey)
  }
})

t.test('an event that was dated ahead stays used after a restart, and holds up no other', async (t) => {
  for (const env of [
    { DATA_DIR: scratch(t) },
    { DATA_DIR: join(scratch(t), 'new'), SIGNING_KEY: newPem() },
  ]) {
    const first = await startApp(t, env)
    const { clock } = first
    const ahead = () => first.sign({ now: clock() + 30_000 })
    const [login, request, earlier] = [
      ahead(),
      { event: ahead(), url: BASE + LOGIN, method: 'POST' },
      first.sign(),
    ]
    t.strictSame(await outcomes([first.post(login), first.verify(request), first.post(earlier)]), { ok: 3 })
    const files = () => readdirSync(env.DATA_DIR).filter((name) => name.startsWith('used-events'))
    appendFileSync(join(env.DATA_DIR, files()[0]), '\n{"version":1,"id":"cut by a cra')

    clock.advance(1)
    const second = await startApp(t, env, clock)
    t.strictSame(await outcomes([second.post(login), second.verify(request)]), { event_replayed: 2 })
    t.equal((await second.post(earlier)).outcome, 'event_expired')
    t.strictSame(await outcomes([second.login(), second.post(ahead())]), { ok: 2 })
    clock.advance(60)
    await until(() => files().length === 0)
  }
})

t.test('an event that is dated ahead is refused if its use cannot be saved', async (t) => {
  const { config, clock, login } = await startApp(t)
  mkdirSync(join(config.dataDir, `used-events-${Math.floor(clock() / 60_000)}.jsonl`))
  t.match((await login({ now: clock() + 5000 })).body, {
    error: 'event_in_future',
    server_time: clock.seconds(),
  })
  t.equal((await login()).outcome, 'ok')
})

t.test('nor does an emptied Redis let its replica admit one again', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const { post, sign, clock, send } = await startApp(t, { REDIS_URL: redis.url })
  const event = sign({ now: clock() + 30_000 })
  t.equal((await post(event)).outcome, 'ok')
  await redis.call('FLUSHALL')
  await send('GET', '/readyz')
  clock.advance(50)
  await send('GET', '/readyz')
  t.equal((await post(event)).outcome, 'event_replayed')
})
