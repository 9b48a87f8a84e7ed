import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { PlainKeySigner } from 'nostr-tools/signer'
import t from 'tap'
import { createClient } from '../../dist/client/client.js'
import { fakeClock, startApp } from '../helpers/app.js'
import { newUser } from '../helpers/events.js'
import { freePort, listen, until } from '../helpers/system.js'

async function setUp(t, env, offset = 0) {
  const PORT = await freePort()
  const service = await startApp(t, { PORT: `${PORT}`, ...env }, fakeClock(Date.now() + offset))
  await service.app.listen({ host: '127.0.0.1', port: PORT })
  const [user, items] = [newUser(), new Map()]
  const signer = new PlainKeySigner(user.secretKey)
  const storage = {
    getItem: async (key) => items.get(key),
    setItem: async (key, value) => items.set(key, value),
    removeItem: async (key) => items.delete(key),
  }
  const open = (more) => createClient({ url: `http://localhost:${PORT}/`, signer, storage, ...more })
  return {
    ...service,
    user,
    items,
    open,
    auth: open(),
    signatures: t.capture(signer, 'signEvent', signer.signEvent),
  }
}

t.test('it is at most 4 kB compressed, imports nothing, and is served to any origin', async (t) => {
  const { body, headers } = await (await startApp(t)).send('GET', '/auth/nostr/client.js', {
    headers: { origin: 'https://any.example' },
  })
  t.ok(gzipSync(body).length <= 4000)
  t.notMatch(readFileSync('dist/client/client.js', 'utf8'), /\bimport\b/)
  t.equal(headers['access-control-allow-origin'], '*')
})

for (const [offset, count] of [
  [0, 1],
  [3_600_000, 2],
  [-3_600_000, 2],
])
  t.test(`with a clock that is off by ${offset} ms, it asks for ${count}`, async (t) => {
    const { auth, user, me, signatures } = await setUp(t, {}, offset)
    t.strictSame([await auth.getUser(), await auth.getToken()], [undefined, undefined])
    t.strictSame(await auth.signIn(), { pubkey: user.pubkey, npub: user.npub })
    t.equal((await me(await auth.getToken())).status, 200)
    t.equal(signatures.calls.length, count)
  })

t.test('after a 401, fetch refreshes and sends the same body once more', async (t) => {
  const { auth } = await setUp(t)
  const got = []
  const api = createServer(async (request, response) => {
    got.push({
      token: request.headers.authorization,
      body: await text(request),
      own: request.headers['x-own'],
    })
    response.writeHead(401).end()
  })
  const url = `http://localhost:${await listen(t, api)}`
  await auth.signIn()
  t.equal(
    (await auth.fetch(new Request(url, { method: 'PUT', body: 'text', headers: { 'x-own': '1' } }))).status,
    401,
  )
  t.match(got, { length: 2, 0: { body: 'text', own: '1' }, 1: { body: 'text', own: '1' } })
  t.not(got[0].token, got[1].token)
})

t.test('a refusal has its code, and only invalid_grant signs out', async (t) => {
  const { auth, open, logout, user } = await setUp(t, { TOKEN_RESOURCES: 'api://a' })
  const changes = []
  const stop = open().onChange((one) => changes.push(one?.pubkey))
  await auth.signIn()
  await until(() => changes.length === 1)
  await t.rejects(auth.getToken({ resource: 'api://b' }), { code: 'invalid_target' })
  await t.rejects(open({ signer: undefined }).signIn(), { code: 'no_signer' })
  await logout(await auth.getToken())
  t.strictSame([await auth.getToken({ resource: 'api://a' }), await auth.getUser()], [undefined, undefined])
  await until(() => changes.length === 2)
  stop()
  t.strictSame(changes, [user.pubkey, undefined])
})

t.test('it signs out with no service, and takes damaged storage for signed out', async (t) => {
  const { auth, items, app } = await setUp(t)
  await auth.signIn()
  const [[name]] = items
  await app.close()
  await auth.signOut()
  t.equal(items.size, 0)
  for (const damaged of ['{', 'null', '{"version":1}']) {
    items.set(name, damaged)
    t.equal(await auth.getToken(), undefined)
  }
})

t.test('without sessions, the user is signed out when the token is spent', async (t) => {
  const { auth } = await setUp(t, { SESSION_TTL: '0', TOKEN_TTL: '1s' })
  await auth.signIn()
  t.strictSame([await auth.getToken(), await auth.getUser()], [undefined, undefined])
})
