import { writeFileSync } from 'node:fs'
import { decodeJwt } from 'jose'
import t from 'tap'
import { stringify } from 'yaml'
import { parse } from '../../../dist/access/clients/parse-clients.js'
import { BASE, startApp } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { newList } from '../../helpers/lists.js'
import {
  basic,
  CALLBACK,
  CLIENTS,
  form,
  GOODBYE,
  returned,
  SECRET,
  startProvider,
  yamlFile,
} from '../../helpers/provider.js'
import { cli } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { checkAt } from '../../helpers/single-sign-on.js'
import { until } from '../../helpers/system.js'

const user = newUser()
const ASKS = /want to sign out/

t.test("check follows a client's roles, and its removal", async (t) => {
  const ACCESS_FILE = yamlFile(t, { default: 'allow', users: { [user.npub]: ['staff'] } })
  const provider = await startProvider(t, { ACCESS_FILE })
  const { access_token } = await (await provider.signIn(user)).grant({ client_id: 'staff' })
  const status = async () => (await checkAt(provider, BASE, bearer(access_token))).status
  t.equal(await status(), 200)
  writeFileSync(ACCESS_FILE, 'default: allow')
  t.ok(await until(async () => (await status()) === 403))
  writeFileSync(provider.config.clientsFile, stringify({ clients: { git: CLIENTS.git } }))
  t.ok(await until(async () => (await status()) === 401))
})

t.test('a hint signs out unasked only for a present client that agrees with client_id', async (t) => {
  const provider = await startProvider(t)
  const browser = await provider.signIn()
  const id_token_hint = (await browser.grant()).id_token
  t.match((await browser.endSession({ id_token_hint, client_id: 'spa' })).body, ASKS)
  writeFileSync(provider.config.clientsFile, stringify({ clients: { spa: CLIENTS.spa } }))
  await until(async () => (await browser.authorize()).status === 400)
  t.match((await browser.endSession({ id_token_hint, post_logout_redirect_uri: GOODBYE })).body, ASKS)
  t.ok(await browser.isSignedIn())
})

t.test('a new login counts for five minutes', async (t) => {
  const provider = await startProvider(t)
  const browser = await provider.signIn()
  const { path } = await browser.authorize({ prompt: 'login' })
  await browser.signIn()
  provider.clock.advance(300)
  t.ok(returned(await browser.open(path)).code)
  provider.clock.advance(1)
  t.equal((await browser.open(path)).status, 200, 'the sign-in page again')
})

t.test('a list that never loads delays a refusal by TOKEN_TTL at most', async (t) => {
  const lists = { [newList().name]: [] }
  const ACCESS_FILE = yamlFile(t, { default: 'deny', lists, users: { [user.npub]: [] } })
  const provider = await startProvider(t, { ACCESS_FILE })
  const { refresh_token } = await (await provider.signIn(user)).grant()
  writeFileSync(ACCESS_FILE, stringify({ default: 'deny', lists }))
  await until(async () => (await provider.renew(refresh_token)).status === 503)
  provider.clock.advance(900)
  t.equal((await provider.renew(refresh_token)).outcome, 'invalid_grant')
})

t.test('a public client gets no offline access under prompt=none', async (t) => {
  const provider = await startProvider(t)
  const browser = await provider.signIn()
  const asked = { scope: 'openid offline_access', prompt: 'none' }
  const silent = await browser.grant({ client_id: 'spa', ...asked })
  t.equal(silent.scope, 'openid')
  t.equal((await browser.grant(asked)).scope, 'openid offline_access')
  await provider.logout(browser.tokens.access_token)
  t.equal((await provider.renew(silent.refresh_token, 'spa')).outcome, 'invalid_grant')
})

t.test("one device's renewals and logins displace only its own", async (t) => {
  const provider = await startProvider(t, { RATE_LIMIT_PUBKEY: '0' })
  const [phone, laptop] = [await provider.signIn(user), await provider.signIn(user)]
  const kept = await phone.grant({ scope: 'openid offline_access' })
  const first = await laptop.grant()
  for (let count = 0; count < 55; count++) await laptop.grant()
  const script = (await provider.login({ user })).body
  for (let count = 0; count < 55; count++) await provider.login({ user })
  t.equal((await provider.renew(kept.refresh_token)).outcome, 'ok')
  t.ok(await phone.isSignedIn())
  t.equal((await provider.renew(first.refresh_token)).outcome, 'invalid_grant')
  t.equal((await provider.refresh(script.refresh_token)).outcome, 'invalid_grant')
})

t.test('requests as libraries send them', async (t) => {
  const clients = { git: { secret: SECRET, redirect_uris: ['https://pve.example:8006'] } }
  const provider = await startProvider(t, { CLIENTS_FILE: yamlFile(t, { clients }) })
  const browser = await provider.signIn()
  const exchange = async (asked, redirect_uri, more = '') => {
    const body = form({ grant_type: 'authorization_code', code: await browser.code(asked), redirect_uri })
    return (await provider.call('POST', 'token', basic('git'), body + more)).outcome
  }
  const [bare, slash] = ['https://pve.example:8006', 'https://pve.example:8006/']
  t.equal(await exchange({ redirect_uri: bare }, slash), 'ok')
  t.equal(await exchange({ redirect_uri: slash }, bare, '&resource=a&resource=b'), 'ok')
  t.equal(await exchange({ redirect_uri: undefined, scope: 'profile' }), 'ok')
  t.equal(await exchange({ redirect_uri: bare }), 'invalid_grant')
  t.equal(await exchange({ redirect_uri: bare }, `${slash}/`), 'invalid_grant')
  t.equal((await browser.authorize({ redirect_uri: undefined })).status, 400)
})

t.test("claims: a client's are defaults, and a user's win", async (t) => {
  const claims = { given_name: 'Member', quota: 5, zip: '007', tags: [true, { a: '1' }] }
  const provider = await startProvider(t, {
    EMAIL_DOMAIN: 'Nostr.Example.com',
    CLIENTS_FILE: yamlFile(t, { clients: { ...CLIENTS, git: { ...CLIENTS.git, claims } } }),
    ACCESS_FILE: yamlFile(t, { default: 'deny', users: { [user.npub]: { claims: { quota: 9 } } } }),
  })
  const browser = await provider.signIn(user)
  const granted = await browser.grant({ scope: 'openid email' })
  for (const got of [granted.claims, (await provider.userinfo(granted.access_token)).body])
    t.hasStrict(got, { ...claims, quota: 9, email: `${user.npub}@nostr.example.com` })
  t.hasStrict((await browser.grant({ client_id: 'spa' })).claims, { quota: 9, given_name: undefined })

  const withClaims = (text) => () =>
    parse(`clients:\n  a: {public: true, redirect_uris: ["${CALLBACK}"], claims: ${text}}`)
  const set = [
    ...Object.keys(decodeJwt(granted.access_token)),
    ...Object.keys(
      (await browser.grant({ scope: 'openid profile email', client_id: 'spa', nonce: 'n' })).claims,
    ),
  ]
  for (const name of [...set.filter((name) => name !== 'quota'), 'amr', 'nbf', 'azp'])
    t.throws(withClaims(`{${name}: x}`), /reserved/)
  for (const text of [`{a: ${'x'.repeat(2048)}}`, '&loop {a: *loop}'])
    t.throws(withClaims(text), /at most 2048 bytes/)
  const ACCESS_FILE = yamlFile(t, { default: 'deny', users: { [user.npub]: { email: 'a@ID.example' } } })
  await t.rejects(startApp(t, { ACCESS_FILE, EMAIL_DOMAIN: 'id.example' }), /line 4: .*EMAIL_DOMAIN/)
})

t.test('a client introspects its own tokens alone', async (t) => {
  const provider = await startProvider(t)
  const browser = await provider.signIn()
  const { access_token } = await browser.grant()
  t.match((await provider.introspect(access_token, basic('git'))).body, { active: true, client_id: 'git' })
  t.strictSame((await provider.introspect(access_token, basic('staff'))).body, { active: false })
  t.strictSame((await provider.introspect(browser.tokens.access_token, basic('git'))).body, { active: false })
  for (const headers of [basic('spa', ''), basic('git', 'wrong')])
    t.equal((await provider.introspect(access_token, headers)).status, 401)
})

t.test('a new client has a name and an audience of its own, and may be public', async (t) => {
  const { stdout } = await cli(t, ['clients', 'new', '--public', 'spa', CALLBACK])
  t.hasStrict(parse(stdout).get('spa'), { name: 'spa', secret: undefined, audience: 'api://spa' })
})
