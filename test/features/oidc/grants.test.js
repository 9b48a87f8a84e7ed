import { writeFileSync } from 'node:fs'
import { decodeJwt } from 'jose'
import t from 'tap'
import { stringify } from 'yaml'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import {
  basic,
  CALLBACK,
  CLIENTS,
  form,
  PKCE,
  returned,
  SECRET,
  startProvider,
  VERIFIER,
  yamlFile,
} from '../../helpers/provider.js'
import { until } from '../../helpers/system.js'

const onBothStores = (name, body, env = () => {}) =>
  testOnBothStores(t, name, async (t, start) => {
    const provider = await startProvider(t, env(t), start)
    await body(t, provider, await provider.signIn(member))
  })

const member = newUser()
const isLive = async (provider, { access_token }) => (await provider.userinfo(access_token)).status === 200

onBothStores('a code is for its own client, URI and verifier, for 60 s', async (t, provider, browser) => {
  const code = await browser.code(PKCE)
  const good = { code_verifier: VERIFIER }
  t.equal((await provider.exchange(code, good, 'spa')).outcome, 'invalid_grant')
  for (const bad of [{}, { code_verifier: 'w'.repeat(43) }, { ...good, redirect_uri: `${CALLBACK}2` }])
    t.equal((await provider.exchange(code, bad)).outcome, 'invalid_grant')
  const body = form({ grant_type: 'authorization_code', code, redirect_uri: CALLBACK, ...good })
  t.equal((await provider.call('POST', 'token', basic('git', 'wrong'), body)).outcome, 'invalid_client')
  t.has(provider.logs.at(-1), { client: 'git', outcome: 'invalid_client' })
  t.equal((await provider.call('POST', 'token', {}, `${body}&client_id=git`)).outcome, 'invalid_client')
  provider.clock.advance(59)
  const encoded = basic('git', encodeURIComponent(SECRET))
  t.equal((await provider.call('POST', 'token', encoded, body)).outcome, 'ok', 'none of those used it up')

  const plain = await browser.code()
  t.equal((await provider.exchange(plain, good)).outcome, 'invalid_grant', 'a verifier with no challenge')
  provider.clock.advance(60)
  t.equal((await provider.exchange(plain)).outcome, 'invalid_grant')
  for (const fields of [{}, { ...PKCE, code_challenge_method: 'plain' }])
    t.equal(returned(await browser.authorize({ client_id: 'spa', ...fields })).error, 'invalid_request')
  t.notMatch(JSON.stringify(provider.logs), new RegExp(`${code}|0123456789`))
})

onBothStores("only a public client's refresh token rotates", async (t, provider, browser) => {
  const own = await browser.grant({ scope: 'email' })
  t.equal(own.id_token, undefined)
  t.equal((await provider.refresh(own.refresh_token)).outcome, 'invalid_client')
  t.equal((await provider.renew(own.refresh_token)).body.refresh_token, own.refresh_token)

  const open = await browser.grant({ client_id: 'spa' })
  t.not((await provider.renew(open.refresh_token, 'spa')).body.refresh_token, open.refresh_token)
  provider.clock.advance(11)
  t.equal((await provider.renew(open.refresh_token, 'spa')).outcome, 'invalid_grant')
  t.notOk(await isLive(provider, open))
  t.equal((await provider.renew(browser.tokens.refresh_token, 'unknown')).outcome, 'ok', "a login's token")
})

onBothStores('signing out ends what hangs on the browser', async (t, provider, browser) => {
  const [first, offline, code] = [
    await browser.grant(),
    await browser.grant({ scope: 'openid offline_access' }),
    await browser.code(),
  ]
  const elsewhere = await (await provider.signIn(member)).grant()
  const second = await (await browser.signIn()).grant()
  const live = () => Promise.all([first, second, offline, elsewhere].map((grant) => isLive(provider, grant)))
  t.strictSame(await live(), [true, true, true, true])
  await browser.open('logout', '{}', { origin: BASE })
  t.strictSame(await live(), [false, false, true, true])
  t.equal((await provider.exchange(code)).outcome, 'invalid_grant')
  await provider.logout((await provider.login({ user: member })).body.access_token, { everywhere: true })
  t.strictSame(await live(), [false, false, false, false])

  const replaced = await (await browser.signIn()).grant()
  await browser.signIn(newUser())
  t.notOk(await isLive(provider, replaced), 'so does another key')
})

onBothStores(
  'revoking ends one grant, and no app ends the grants of another',
  async (t, provider, browser) => {
    const [revoked, kept] = [await browser.grant(), await browser.grant()]
    const token = revoked.refresh_token
    t.equal((await provider.revoke(token)).outcome, 'invalid_client')
    t.equal((await provider.asClient('revoke', 'spa', { token })).outcome, 'invalid_grant')
    t.equal((await provider.asClient('revoke', 'git', { token })).outcome, 'ok')
    t.notOk(await isLive(provider, revoked))

    const many = []
    for (let count = 0; count < 51; count++) many.push(await browser.grant({ client_id: 'spa' }))
    t.strictSame([await isLive(provider, many[0]), await isLive(provider, many[1])], [false, true])
    t.ok(await isLive(provider, kept))
    t.ok(await browser.isSignedIn())
  },
)

onBothStores(
  'each use asks again for the client, the role and the names',
  async (t, provider, browser) => {
    const grant = await browser.grant({ client_id: 'staff', scope: 'openid profile email' })
    t.has(grant.claims, { groups: ['user', 'staff'], preferred_username: 'ops', email: 'ops@example.com' })
    t.equal(decodeJwt(grant.access_token).aud, BASE)
    const other = await browser.grant()

    writeFileSync(provider.config.accessFile, 'default: allow')
    await until(async () => !(await isLive(provider, grant)))
    t.equal((await provider.renew(grant.refresh_token, 'staff')).outcome, 'invalid_grant')
    const refused = await browser.authorize({ client_id: 'staff' })
    t.match(refused, { status: 403, body: new RegExp(`${member.npub}.*Use another key`) })
    t.equal(returned(await browser.authorize({ client_id: 'staff', prompt: 'none' })).error, 'access_denied')

    t.ok(await isLive(provider, other))
    writeFileSync(provider.config.clientsFile, stringify({ clients: { spa: CLIENTS.spa } }))
    await until(async () => !(await isLive(provider, other)))
    t.equal((await provider.renew(other.refresh_token)).outcome, 'invalid_client')
    t.strictSame((await provider.introspect(other.access_token)).body, { active: false })
  },
  (t) => {
    const users = { [member.npub]: { roles: ['staff'], username: 'ops', email: 'ops@example.com' } }
    return { ACCESS_FILE: yamlFile(t, { default: 'allow', users }) }
  },
)

onBothStores('a grant ends with its sign-in, however that ends', async (t, provider, browser) => {
  const grant = await browser.grant()
  await provider.revoke(browser.tokens.refresh_token)
  t.notOk(await isLive(provider, grant))
})

t.test("with sessions turned off, a client's earlier tokens are still no access tokens", async (t) => {
  const provider = await startProvider(t)
  const browser = await provider.signIn()
  const { id_token, access_token } = await browser.grant()
  const later = await startApp(t, { SESSION_TTL: '0', DATA_DIR: provider.config.dataDir })
  t.equal((await later.me(browser.tokens.access_token)).status, 200)
  for (const token of [id_token, access_token])
    t.strictSame((await later.introspect(token)).body, { active: false })
})

t.test('some requests are confirmed first, and only from our own page', async (t) => {
  const provider = await startProvider(t)
  const browser = await provider.signIn()
  const onDevice = (redirect_uri) => ({ client_id: 'spa', redirect_uri, ...PKCE })
  const devices = ['http://127.0.0.1:5555/done', 'com.example.app:/done'].map(onDevice)
  for (const fields of [{ prompt: 'consent' }, { prompt: 'select_account' }, ...devices]) {
    const page = await browser.authorize(fields)
    t.match(page.body, new RegExp(`${browser.user.npub}.*Continue.*Use another key`))
    const strangers = await (await provider.signIn()).authorize(fields)
    t.equal((await browser.press(strangers)).status, 200, "another user's button")
    t.equal((await browser.press(page, { origin: 'https://other.example' })).status, 200)
    t.ok(returned(await browser.press(page)).code)
  }
  t.equal(returned(await browser.authorize({ ...devices[0], prompt: 'none' })).error, 'interaction_required')
  await browser.press(await (await provider.signIn()).endSession({}))
  t.ok(await browser.isSignedIn())
})

t.test(
  'an app with a secret is not limited by its address, and a redirect loop harms only its app',
  async (t) => {
    const provider = await startProvider(t, { RATE_LIMIT_IP: '2' })
    const browser = await provider.signIn()
    const { refresh_token } = await browser.grant()
    const thrice = async (id) => [1, 2, 3].map(async () => (await provider.renew(refresh_token, id)).status)
    t.strictSame(await Promise.all(await thrice('git')), [200, 200, 200])
    t.strictSame((await Promise.all(await thrice('other'))).sort(), [401, 401, 429])
    for (let count = 1; count < 300; count++) await browser.code()
    for (let count = 0; count < 400; count++) await browser.authorize()
    t.match(await browser.authorize(), { status: 429, body: /^<!doctype/ })
    t.ok(await browser.code({ client_id: 'spa', ...PKCE }), 'another app')
    t.ok(await (await provider.signIn(browser.user)).code(), 'another device')
  },
)

t.test("a public client's pages may call three routes", async (t) => {
  const provider = await startProvider(t)
  const allows = async (route, origin) => {
    const { headers } = await provider.call('OPTIONS', route, {
      origin,
      'access-control-request-method': 'POST',
    })
    return headers['access-control-allow-origin'] === origin
  }
  for (const route of ['token', 'userinfo', 'revoke']) t.ok(await allows(route, 'https://git.example'))
  t.ok(await allows('token', 'http://127.0.0.1:5555'))
  t.notOk(await allows('me', 'https://git.example'))
  for (const origin of ['null', 'https://other.example']) t.notOk(await allows('token', origin))
})

t.test('without CLIENTS_FILE there is no provider', async (t) => {
  const { send } = await startApp(t)
  t.notOk((await send('GET', '/.well-known/openid-configuration')).body.authorization_endpoint)
  t.match(await send('GET', '/auth/nostr/authorize?client_id=git'), { status: 400, body: /CLIENTS_FILE/ })
})
