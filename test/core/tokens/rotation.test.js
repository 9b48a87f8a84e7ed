import { createPrivateKey } from 'node:crypto'
import { readdirSync, utimesSync, watch, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose'
import t from 'tap'
import { loadConfig } from '../../../dist/config/config.js'

import { FolderKeyRing } from '../../../dist/core/tokens/folder-key-ring.js'
import { fakeClock, newPem, startApp } from '../../helpers/app.js'
import { CLI, cli, startService } from '../../helpers/service.js'
import { scratch, start, until } from '../../helpers/system.js'

const JWKS = '/.well-known/jwks.json'
const keySet = async (app) => (await app.send('GET', JWKS)).body
const kidOf = (token) => decodeProtectedHeader(token).kid
const states = (ring) => ring.schedule().map(({ state }) => state)

async function openRing(env, clock) {
  const ring = new FolderKeyRing(loadConfig({ TOKEN_ALG: 'ES256', ...env }), clock)
  await ring.open()
  return ring
}

t.test(
  'a consumer that caches for two hours accepts every token of two replicas through a rotation',
  async (t) => {
    const clock = fakeClock()
    const env = { DATA_DIR: scratch(t) }
    const replicas = [await startApp(t, env, clock), await startApp(t, env, clock)]
    const fetchSet = async (replica) => ({ at: clock(), keys: createLocalJWKSet(await keySet(replica)) })
    // The worst case: it fetched just before the rotation, and never refetches on an unknown kid.
    const caches = [await fetchSet(replicas[0])]
    await (await openRing(env, clock)).rotate()
    for (const replica of replicas) await until(async () => (await keySet(replica)).keys.length === 2)

    const issued = []
    const sizes = {}
    for (let minute = 0; minute <= 145; minute += 5) {
      if (clock() - caches[0].at >= 7_200_000) caches[0] = await fetchSet(replicas[0])
      caches[1] = await fetchSet(replicas[1])
      for (const replica of replicas)
        issued.push({ minute, token: (await replica.login()).body.access_token })
      for (const { token } of issued.filter((earlier) => minute - earlier.minute < 15)) {
        for (const { keys } of caches) await jwtVerify(token, keys, { currentDate: new Date(clock()) })
      }
      sizes[minute] = (await keySet(replicas[0])).keys.length
      clock.advance(300)
    }
    t.equal(issued.find(({ token }) => kidOf(token) !== kidOf(issued[0].token)).minute, 120)
    t.hasStrict(sizes, { 135: 2, 140: 1 })
    t.ok(
      await until(() => !readdirSync(env.DATA_DIR).includes('key-1.json')),
      'the old private key is deleted',
    )
  },
)

t.test('a timed rotation happens once for all replicas', async (t) => {
  const clock = fakeClock()
  const env = { DATA_DIR: scratch(t), KEY_ROTATION: '1h' }
  const rings = await Promise.all([1, 2, 3].map(() => openRing(env, clock)))
  const after = async (seconds) => {
    clock.advance(seconds)
    await Promise.all(rings.map((ring) => ring.maintain()))
    return states(rings[0])
  }
  t.strictSame(await after(3599), ['signing'])
  t.strictSame(await after(1), ['signing', 'pending'])
  t.strictSame(await after(7199), ['signing', 'pending'], 'none is added while one is pending')
})

t.test('a lower TOKEN_TTL does not cut off the tokens of a retiring key', async (t) => {
  const clock = fakeClock()
  const DATA_DIR = scratch(t)
  await (await openRing({ DATA_DIR, TOKEN_TTL: '1d', KEY_LEAD: '0' }, clock)).rotate()
  clock.advance(86_000)
  t.strictSame(states(await openRing({ DATA_DIR }, clock)), ['retiring', 'signing'])
})

t.test('the commands list, rotate and revoke, and a running service follows', async (t) => {
  const env = { DATA_DIR: scratch(t) }
  t.match(await cli(t, ['keys', 'list'], env), { code: 0, stderr: /no keys yet/ })
  const service = await startService(t, env)
  const published = async () => (await service.send(JWKS)).body.keys.map(({ kid }) => kid)
  const { access_token, refresh_token } = (await service.login()).body
  const first = kidOf(access_token)
  t.match((await cli(t, ['keys', 'list'], env)).stdout, `${first}  RS256  signing`)

  const pending = /(\S+) {2}RS256 {2}pending/.exec((await cli(t, ['keys', 'rotate'], env)).stdout)[1]
  await until(async () => (await published()).includes(pending))
  await cli(t, ['keys', 'revoke', pending], env)
  await until(async () => (await published()).join() === first)
  t.match(await cli(t, ['keys', 'revoke', pending], env), { code: 1, stderr: /No key/ })

  await cli(t, ['keys', 'revoke', first], env)
  await until(async () => !(await published()).includes(first))
  t.equal((await service.me(access_token)).outcome, 'invalid_token', 'a withdrawn key')
  t.equal((await service.me((await service.refresh(refresh_token)).body.access_token)).outcome, 'ok')
})

t.test('a process that is killed while it writes a key leaves the folder usable', async (t) => {
  const env = { DATA_DIR: scratch(t), TOKEN_ALG: 'ES256' }
  for (let round = 0; round < 5; round++) {
    const writer = start(t, process.execPath, [CLI, 'keys', 'rotate'], { env })
    const watcher = watch(env.DATA_DIR, () => writer.signal('SIGKILL'))
    await writer.exited
    watcher.close()
  }
  const draft = join(env.DATA_DIR, 'draft-half.tmp')
  writeFileSync(draft, '{"version":')
  utimesSync(draft, 0, 0)
  t.equal((await (await startApp(t, env)).login()).outcome, 'ok')
  t.notOk(readdirSync(env.DATA_DIR).includes('draft-half.tmp'))
})

t.test('the keys in use are logged at the start, and again when they change', async (t) => {
  const { logs, config, clock } = await startApp(t)
  const logged = () =>
    logs.filter(({ keys }) => keys).map(({ keys }) => keys.map(({ state }) => state).sort())
  t.strictSame(logged(), [['signing']])
  await (await openRing({ DATA_DIR: config.dataDir }, clock)).rotate()
  await until(() => logged().length > 1)
  t.strictSame(logged(), [['signing'], ['pending', 'signing']])
})

t.test('a key file that is damaged later is logged, and the keys stay in use', async (t) => {
  const { login, logs, config } = await startApp(t)
  writeFileSync(join(config.dataDir, 'key-1.json'), '')
  await until(() => logs.some(({ level, msg }) => level === 50 && /damaged/.test(msg)))
  t.equal((await login()).outcome, 'ok')
})

t.test('a changed TOKEN_ALG applies to the next key, and the log says so', async (t) => {
  const clock = fakeClock()
  const env = { DATA_DIR: scratch(t), KEY_LEAD: '0' }
  await openRing(env, clock)
  const app = await startApp(t, { ...env, TOKEN_ALG: 'EdDSA' }, clock)
  const alg = async () => decodeProtectedHeader((await app.login()).body.access_token).alg
  t.match(app.logs.find(({ level }) => level === 40).msg, /TOKEN_ALG is EdDSA.*next key/)
  t.equal(await alg(), 'ES256')
  await (await openRing({ ...env, TOKEN_ALG: 'EdDSA' }, clock)).rotate()
  t.ok(await until(async () => (await alg()) === 'EdDSA'))
})

t.test('of several keys in SIGNING_KEY, the first signs and all are published', async (t) => {
  const pems = [newPem('ed25519'), newPem()]
  const jwks = pems.map((pem) => createPrivateKey(pem).export({ format: 'jwk' }))
  const old = (await (await startApp(t, { SIGNING_KEY: pems[1], SESSION_TTL: '0' })).login()).body
    .access_token
  const lines = jwks.map((jwk) => JSON.stringify(jwk)).join('\n')
  for (const SIGNING_KEY of [
    pems.join(''),
    pems.join(','),
    JSON.stringify(jwks),
    JSON.stringify({ keys: jwks }),
    lines,
  ]) {
    const app = await startApp(t, { SIGNING_KEY, SESSION_TTL: '0' })
    t.strictSame(
      (await keySet(app)).keys.map(({ alg }) => alg),
      ['EdDSA', 'ES256'],
    )
    t.equal(decodeProtectedHeader((await app.login()).body.access_token).alg, 'EdDSA')
    t.equal((await app.me(old)).outcome, 'ok')
  }
  t.match(
    (await cli(t, ['keys', 'list'], { SIGNING_KEY: lines })).stdout,
    /EdDSA {2}signing.*\n.*ES256 {2}published/,
  )
  t.match(await cli(t, ['keys', 'rotate'], { SIGNING_KEY: lines }), { code: 1, stderr: /SIGNING_KEY is set/ })
})
