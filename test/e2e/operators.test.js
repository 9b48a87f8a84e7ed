import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { decodeJwt, decodeProtectedHeader } from 'jose'
import { nsecEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, listen, needs, ROOT, run, scratch, scratchFile, until } from '../helpers/system.js'

const user = newUser()
const doctor = async (t, env, cwd) => cli(t, ['doctor'], { PORT: await freePort(), ...env }, cwd)

t.test('doctor says who can sign in and where, and makes no key', async (t) => {
  const cwd = scratch(t)
  writeFileSync(join(cwd, '.env'), 'access_file=access.yaml\nAPP_URLS=https://app.example\n')
  const { code, stdout } = await doctor(t, {}, cwd)
  t.equal(code, 0)
  for (const words of [
    /Every key may sign in/,
    /access_file.*ACCESS_FILE/,
    /sign in at https:\/\/app.example/,
  ])
    t.match(stdout, words)
  t.strictSame(readdirSync(cwd), ['.env'])
  const env = {
    ACCESS_FILE: scratchFile(t, `default: deny\nusers:\n  ${user.npub}: []`),
    DATA_DIR: scratch(t),
  }
  const { port } = await startService(t, env)
  t.match(await doctor(t, { ...env, PORT: port }), {
    code: 0,
    stdout: /Only the 1 key[\s\S]*RS256 key[\s\S]*is running/,
  })
})

t.test('doctor exits 1 on whatever would stop the start or logins', async (t) => {
  const damaged = scratch(t)
  writeFileSync(join(damaged, 'key-1.json'), '{')
  for (const [env, words] of [
    [{ TOKEN_TTL: 'soon' }, /TOKEN_TTL/],
    [{ API_KEYS_FILE: 'absent' }, /API_KEYS_FILE/],
    [{ ACCESS_FILE: scratchFile(t, 'default: deny\nuser:') }, /ACCESS_FILE.*line 2/],
    [{ ACCESS_FILE: scratchFile(t, 'default: deny') }, /Nobody may sign in/],
    [{ DATA_DIR: damaged }, /damaged/],
    [{ DATA_DIR: join(scratchFile(t, ''), 'data') }, /DATA_DIR/],
    [{ REDIS_URL: `redis://localhost:${await freePort()}` }, /does not answer.*ECONNREFUSED/],
    [
      {
        PORT: await listen(
          t,
          createServer((_request, response) => response.end()),
        ),
      },
      /PORT.*in use/,
    ],
  ]) {
    t.match(await doctor(t, env), { code: 1, stdout: new RegExp(`PROBLEM +.*${words.source}`) }, words.source)
  }
})

t.test('doctor examines Redis and writes nothing to it', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const env = { REDIS_URL: redis.url }
  t.match(await doctor(t, env), { code: 0, stdout: /a cap of 1000000 sessions/ })
  await redis.call('config', 'set', 'maxmemory', '512mb')
  t.match(await doctor(t, env), { code: 0, stdout: /a cap of 26\d{4} sessions/ })
  t.match(await doctor(t, { REDIS_URL: `${redis.url}/99` }), { code: 1, stdout: /no database/ })
  await redis.call('config', 'set', 'maxmemory', '1')
  t.match(await doctor(t, env), { code: 1, stdout: /out of memory/ })
  await redis.call('config', 'set', 'maxmemory', '0')
  t.match(await redis.call('info', 'persistence'), /rdb_changes_since_last_save:0/)
  await redis.call('replicaof', '127.0.0.1', await freePort())
  t.match(await doctor(t, env), { code: 1, stdout: /read-only replica/ })
})

t.test('sessions list and sessions end go through the service', async (t) => {
  const ADMIN_KEYS = 'a'.repeat(32)
  const service = await startService(t, { ADMIN_KEYS })
  const { access_token } = (await service.login({ user })).body
  const sessions = (args, env) => cli(t, ['sessions', ...args], { ADMIN_KEYS, PORT: service.port, ...env })
  t.match(await sessions(['list', user.npub]), {
    code: 0,
    stdout: `${decodeJwt(access_token).sid}  ${service.url}  until`,
  })
  t.match(await sessions(['end', user.npub], { ADMIN_KEYS: '' }), { code: 1, stderr: /same DATA_DIR/ })
  t.match(await sessions(['end', user.npub], { ADMIN_KEYS: 'b'.repeat(32) }), {
    code: 1,
    stderr: /invalid_client/,
  })
  for (const args of [['end', nsecEncode(user.secretKey)], [nsecEncode(user.secretKey)]]) {
    const { code, stderr } = await sessions(args)
    t.ok(code === 1 && !stderr.includes('nsec1'))
  }
  t.equal((await service.me(access_token)).status, 200)
  t.equal((await sessions(['end', user.pubkey], { HOST: '0.0.0.0' })).code, 0)
  t.equal((await service.me(access_token)).status, 401)
})

t.test('each command has its own help, and a KID may start with a dash', async (t) => {
  t.match(await cli(t, ['keys', '--help']), { code: 0, stdout: /^Usage: nostr-auth keys[\s\S]*rotate/ })
  t.match(await cli(t, ['help', 'login']), { code: 0, stdout: /NOSTR_SECRET_KEY/ })
  t.match(await cli(t, ['keys', 'revoke']), { code: 1, stderr: /missing required argument 'KID'/ })
  for (const args of [['--', '-abc'], ['-abc'], ['-vabc'], ['-habc'], ['--abc']]) {
    t.match(await cli(t, ['keys', 'revoke', ...args]), { code: 1, stderr: /^No key in/ }, args.join(' '))
  }
})

t.test('replicas start on one key where DATA_DIR has no hard links', async (t) => {
  const env = {
    DATA_DIR: scratch(t),
    NODE_OPTIONS: `--require "${join(ROOT, 'test/helpers/no-hard-links.cjs')}"`,
  }
  const replicas = await Promise.all([1, 2, 3].map(() => startService(t, env)))
  const sets = await Promise.all(
    replicas.map(async ({ send }) => (await send('/.well-known/jwks.json')).body),
  )
  t.strictSame(sets, Array(3).fill(sets[0]))
  t.equal((await cli(t, ['keys', 'rotate'], env)).code, 0)
  t.strictSame(readdirSync(env.DATA_DIR), ['key-1.json', 'key-2.json', 'started.json'])
})

t.test('promtool accepts the metrics, and the alerts use only those', needs('promtool'), async (t) => {
  const [METRICS_PORT, ACCESS_FILE] = [await freePort(), scratchFile(t, 'default: allow')]
  const service = await startService(t, { METRICS_PORT, ACCESS_FILE, MAX_SESSIONS: 2 })
  const scrape = async () => (await fetch(`http://localhost:${METRICS_PORT}/metrics`)).text()
  for (let count = 0; count < 3; count++) await service.login()
  writeFileSync(ACCESS_FILE, 'default: [')
  await until(async () => (await scrape()).includes('nostr_auth_file_edit_refused{setting="ACCESS_FILE"} 1'))
  writeFileSync(ACCESS_FILE, 'default: allow')
  await until(async () => (await scrape()).includes('nostr_auth_file_edit_refused{setting="ACCESS_FILE"} 0'))
  const metrics = await scrape()
  for (const line of [
    'sessions 2',
    'sessions_cap 2',
    'sessions_gave_way_total 1',
    'answers_total{route="/auth/nostr/login",status="200"} 3',
  ])
    t.match(metrics, `\nnostr_auth_${line}\n`)
  const lint = await run(t, 'sh', ['-c', 'promtool check metrics <"$0"', scratchFile(t, metrics)])
  t.strictSame(lint, { code: 0, stdout: '', stderr: '' })
  const rules = join(ROOT, 'docker/alerts.yml')
  t.equal((await run(t, 'promtool', ['check', 'rules', rules])).code, 0)
  for (const name of readFileSync(rules, 'utf8').match(/nostr_auth_\w+/g)) t.match(metrics, `# TYPE ${name} `)
})

t.test('SIGHUP is logged and ends nothing, and what Node cannot read in .env is named', async (t) => {
  const cwd = scratch(t)
  writeFileSync(join(cwd, '.env'), 'NODE_OPTIONS=--use-openssl-ca\n')
  const service = await startService(t, {}, { cwd })
  service.signal('SIGHUP')
  await until(() => /SIGHUP changes nothing/.test(service.stdout))
  t.equal((await service.login()).status, 200)
  t.match(service.stdout, /NODE_OPTIONS in .env does nothing/)
  t.match(
    (await cli(t, ['clients', 'add', 'a', 'https://a.example/cb'], { DATA_DIR: 'elsewhere' }, cwd)).stderr,
    /every user of this machine can read it/,
  )
})

t.test('after a revocation, no replica signs with a key that another does not publish', async (t) => {
  const env = {
    DATA_DIR: scratch(t),
    TOKEN_ALG: 'ES256',
    PUBLIC_URL: 'https://auth.example',
    RATE_LIMIT_IP: 0,
  }
  const pair = [await startService(t, env), await startService(t, env)]
  const kidsAt = async (service) =>
    (await service.send('/.well-known/jwks.json')).body.keys.map(({ kid }) => kid)
  const [old] = await kidsAt(pair[0])
  const revoking = cli(t, ['keys', 'revoke', old], env)
  const unpublished = []
  await until(async () => {
    const kids = await Promise.all(
      pair.map(async (one) => decodeProtectedHeader((await one.login()).body.access_token).kid),
    )
    for (const [index, kid] of kids.entries())
      if (kid !== old && !(await kidsAt(pair[1 - index])).includes(kid)) unpublished.push(kid)
    return !kids.includes(old)
  })
  t.strictSame([(await revoking).code, unpublished], [0, []])
})
