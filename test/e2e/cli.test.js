import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { nsecEncode } from 'nostr-tools/nip19'
import { getToken } from 'nostr-tools/nip98'
import { finalizeEvent } from 'nostr-tools/pure'
import t from 'tap'
import { LOGIN, newUser } from '../helpers/events.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, scratch, scratchFile, until } from '../helpers/system.js'

t.test('help, version and unknown commands', async (t) => {
  t.match(await cli(t, ['--help']), { code: 0, stdout: /serve[\s\S]*login/ })
  t.match(await cli(t, ['serve', '--help']), { code: 0, stdout: /Usage/ })
  t.equal((await cli(t, ['--version'])).stdout.trim(), JSON.parse(readFileSync('package.json')).version)
  t.match(await cli(t, ['srve']), { code: 1, stderr: /Unknown command/ })
})

t.test('login signs in with a given or a throwaway key', async (t) => {
  const { url, port } = await startService(t)
  const user = newUser()
  for (const NOSTR_SECRET_KEY of [nsecEncode(user.secretKey), Buffer.from(user.secretKey).toString('hex')]) {
    t.equal(JSON.parse((await cli(t, ['login', `${url}/`], { NOSTR_SECRET_KEY })).stdout).npub, user.npub)
  }
  const folder = scratch(t)
  writeFileSync(join(folder, '.env'), `PORT=${port}\n`)
  t.match(JSON.parse((await cli(t, ['login'], {}, folder)).stdout), { token_type: 'Bearer' })
})

t.test('login exits 1 with the cause', async (t) => {
  const { url } = await startService(t, { PUBLIC_URL: 'https://auth.example' })
  t.match(await cli(t, ['login', url]), { code: 1, stdout: /^$/, stderr: /url_mismatch.*APP_URLS/ })
  t.match(await cli(t, ['login', `http://127.0.0.1:${await freePort()}`]), {
    code: 1,
    stderr: /ECONNREFUSED/,
  })
  t.match(await cli(t, ['login', 'localhost:8098']), { code: 1, stderr: /^BASE_URL/ })
  for (const NOSTR_SECRET_KEY of [newUser().npub, '0'.repeat(64)]) {
    t.match(await cli(t, ['login', url], { NOSTR_SECRET_KEY }), {
      code: 1,
      stderr: /^NOSTR_SECRET_KEY: .*\n$/,
    })
  }
})

t.test("nostr-tools' own header logs in, the key survives a restart, and SIGTERM exits 0", async (t) => {
  const env = { DATA_DIR: scratch(t) }
  const first = await startService(t, env)
  const authorization = await getToken(
    first.url + LOGIN,
    'post',
    (draft) => finalizeEvent(draft, newUser().secretKey),
    true,
  )
  t.equal((await first.send(LOGIN, { method: 'POST', headers: { authorization } })).outcome, 'ok')
  const keys = (await first.send('/.well-known/jwks.json')).body
  t.equal(await first.stop(), 0)
  t.equal(first.stderr, '')
  t.strictSame((await (await startService(t, env)).send('/.well-known/jwks.json')).body, keys)
})

t.test('a start that fails says why, a line each', async (t) => {
  const { port } = await startService(t)
  t.match(await cli(t, ['serve'], { PORT: port }), { code: 1, stderr: /^PORT: \d+ is already in use.*\n$/ })
  const file = scratchFile(t, '')
  for (const DATA_DIR of [file, join(file, 'data'), '/proc/absent/data']) {
    t.match(await cli(t, ['serve'], { DATA_DIR }), { code: 1, stderr: /^DATA_DIR: .*\n$/ })
  }
  t.match(await cli(t, ['serve'], { PORT: 'x', TOKEN_TTL: 'y' }), {
    code: 1,
    stderr: /^PORT: .*\nTOKEN_TTL: .*\n$/,
  })
})

t.test('a public address without PUBLIC_URL is warned of', async (t) => {
  const service = await startService(t, { HOST: '0.0.0.0' })
  t.ok(await until(() => /"level":40.*PUBLIC_URL is not set/.test(service.stdout)))
})

t.test('what the HTTP parser refuses is JSON too', async (t) => {
  const { send, port } = await startService(t)
  t.match(await send('/healthz', { headers: { big: 'x'.repeat(20_000) } }), {
    status: 431,
    outcome: 'headers_too_large',
  })
  t.equal((await send('/auth/nostr/open', { headers: { cookie: 'x'.repeat(120_000) } })).status, 200)
  const huge = connect(port, 'localhost').end(
    `GET /auth/nostr/open HTTP/1.1\r\ncookie: ${'x'.repeat(132_000)}`,
  )
  t.match(
    String(
      await once(
        huge.on('error', () => {}),
        'data',
      ),
    ),
    /^HTTP\/1.1 431 /,
  )
  const socket = connect(port, 'localhost').end('not http\r\n\r\n')
  t.match(String(await once(socket, 'data')), /^HTTP\/1.1 400 [\s\S]*{"error":"invalid_request"/)
})
