import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { LOGIN, newUser } from '../helpers/events.js'
import { listSettings, newList } from '../helpers/lists.js'
import { asProvider, CLIENTS, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { startRedis } from '../helpers/redis.js'
import { startRelay } from '../helpers/relay.js'
import { buildRelease, needsHistory, RELEASES } from '../helpers/released.js'
import { agrees, replicasOf } from '../helpers/replicas.js'
import { cli, startService } from '../helpers/service.js'
import { API_KEY, bearer } from '../helpers/session-calls.js'
import { APP, checkAt, handOver, SINGLE_SIGN_ON } from '../helpers/single-sign-on.js'
import { run, scratch, scratchFile, until } from '../helpers/system.js'

const options = needsHistory('redis-server')
const builds = options.skip ? [] : await Promise.all(RELEASES.map((commit) => buildRelease(t, commit)))
const PUBLIC_URL = 'https://auth.example'

async function startBoth(t, more, release = builds[0]) {
  const env = {
    PUBLIC_URL,
    REDIS_URL: (await startRedis(t)).url,
    DATA_DIR: scratch(t),
    KEY_LEAD: '0',
    ...more,
  }
  const old = await startService(t, env, release)
  return { env, old, current: await startService(t, env) }
}

for (const [index, commit] of RELEASES.entries())
  t.test(`what ${commit} or this code gives out holds at the other`, options, async (t) => {
    const { env, old, current } = await startBoth(t, {}, builds[index])
    await cli(t, ['keys', 'rotate'], env)
    const keysOf = async (service) => (await service.send('/.well-known/jwks.json')).body.keys
    await until(async () => (await keysOf(old)).length === 2 && (await keysOf(current)).length === 2)
    t.strictSame(await keysOf(old), await keysOf(current))

    for (const [from, to] of [
      [old, current],
      [current, old],
    ]) {
      const user = newUser()
      const event = from.sign({ user })
      const { body, headers } = await from.post(event, { origin: PUBLIC_URL })
      const byCookie = (service) =>
        service.send('/auth/nostr/me', { headers: { cookie: headers['set-cookie'].split(';')[0] } })
      t.equal((await to.post(event)).outcome, 'event_replayed')
      t.equal((await to.me(body.access_token)).body.pubkey, user.pubkey)
      t.equal((await byCookie(to)).body.pubkey, user.pubkey)
      const { refresh_token } = (await to.refresh(body.refresh_token)).body
      t.equal((await from.refresh(refresh_token)).outcome, 'ok')
      await to.logout((await to.login({ user })).body.access_token, { everywhere: true })
      t.equal((await byCookie(from)).status, 401)
    }
    for (const { stdout } of [old, current]) t.notMatch(stdout, /"level":50/)
  })

t.test("the first release's sessions outlast a crowd", options, async (t) => {
  const { old, current } = await startBoth(t, { MAX_SESSIONS: 2 })
  const { refresh_token } = (await old.login()).body
  for (let count = 0; count < 10; count++) await current.login()
  t.equal((await current.refresh(refresh_token)).outcome, 'ok')
})

t.test("the first release accepts none of a client's tokens", options, async (t) => {
  // The audience that its check would let through.
  const clients = { git: { ...CLIENTS.git, audience: PUBLIC_URL } }
  const { old, current } = await startBoth(t, { CLIENTS_FILE: yamlFile(t, { clients }), API_KEYS: API_KEY })
  const provider = asProvider(current, PUBLIC_URL)
  const browser = await provider.signIn()
  const forwarded = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'auth.example' }
  for (const scope of ['openid', 'openid offline_access']) {
    const { access_token, id_token, refresh_token } = await browser.grant({ scope })
    for (const token of [
      access_token,
      id_token,
      refresh_token,
      refresh_token.slice(-128),
      await browser.code(),
    ]) {
      t.equal((await old.me(token)).status, 401)
      t.equal((await old.logout(token, { everywhere: true })).status, 401)
      t.equal(
        (await old.send('/auth/nostr/check', { headers: { ...forwarded, ...bearer(token) } })).status,
        401,
      )
      t.equal((await old.refresh(token)).outcome, 'invalid_grant')
      t.strictSame((await old.introspect(token)).body, { active: false })
    }
    t.equal((await provider.userinfo(access_token)).status, 200)
  }

  const fromOld = await asProvider(old, PUBLIC_URL).signIn()
  const visitor = Object.assign(provider.newBrowser(), { cookie: fromOld.cookie })
  t.ok(await visitor.isSignedIn())
  t.match((await visitor.authorize()).body, /Sign in with Nostr/, 'and its cookie grants nothing')
})

t.test("the second release's codes, grants and sign-outs hold here, and ours there", options, async (t) => {
  const env = { ...SINGLE_SIGN_ON, CLIENTS_FILE: yamlFile(t, { clients: CLIENTS }) }
  const { old, current } = await startBoth(t, env, builds[1])
  const providers = [old, current].map((service) => asProvider(service, PUBLIC_URL))
  for (const [from, to] of [providers, providers.toReversed()]) {
    const browser = await from.signIn()
    const exchanged = (await to.exchange(await browser.code())).body
    const rotating = await browser.grant({ client_id: 'spa' })
    const offline = await browser.grant({ scope: 'openid offline_access' })
    const { cookie } = await (await handOver(to, browser)).finish()
    const renewed = await to.renew(rotating.refresh_token, 'spa')
    t.equal((await from.renew(renewed.body.refresh_token, 'spa')).outcome, 'ok')
    t.equal((await from.userinfo(exchanged.access_token)).status, 200)
    t.equal((await checkAt(from, APP, { cookie })).status, 200)

    await to.logout(browser.tokens.access_token)
    t.equal((await from.userinfo(exchanged.access_token)).status, 401)
    t.equal((await checkAt(from, APP, { cookie })).status, 401)
    t.equal((await from.renew(offline.refresh_token)).outcome, 'ok')
    await to.logout((await to.login({ user: browser.user })).body.access_token, { everywhere: true })
    t.equal((await from.renew(offline.refresh_token)).outcome, 'invalid_grant')
  }
})

for (const index of [2, 3])
  t.test(`${RELEASES[index]} and this code change one roster together`, options, async (t) => {
    const replica = replicasOf(t)
    const REDIS_URL = (await startRedis(t)).url
    const pair = [await replica(t, { REDIS_URL }, builds[index]), await replica(t, { REDIS_URL })]
    const users = await Promise.all(Array.from({ length: 12 }, (_, index) => pair[index % 2].add()))
    for (const [from, to] of [pair, pair.toReversed()]) {
      await agrees(to, ...users)
      const user = newUser()
      t.equal(
        (await to.signWith(user, { invitation: await from.invite({ roles: ['admin'] }) })).outcome,
        'passkey_required',
      )
      const browser = await to.usePasskey(await from.enrol(user))
      await from.operate('PUT', `users/${user.npub}/block`)
      t.ok(await until(async () => !(await browser.isSignedIn())))
    }
    const exported = scratchFile(
      t,
      (await run(t, process.execPath, [builds[index].command[1], 'roster', 'export'], { env: pair[0].env }))
        .stdout,
    )
    t.match(await cli(t, ['roster', 'import', exported], pair[1].env), { code: 0, stdout: /Changes: 0/ })
    await agrees(pair[0], ...users, await pair[1].add())
    for (const one of pair) t.notMatch(one.log(), /"level":50|set aside/)
  })

t.test(
  "no release takes an id_token's sid, a logout token or X-Auth-Jwt for a credential",
  options,
  async (t) => {
    const receiver = await startReceiver(t)
    const clients = { git: { ...CLIENTS.git, backchannel_logout_uri: receiver.url } }
    const env = { PUBLIC_URL, REDIS_URL: (await startRedis(t)).url, DATA_DIR: scratch(t) }
    const provider = asProvider(
      await startService(t, { ...env, FORWARD_JWT: true, CLIENTS_FILE: yamlFile(t, { clients }) }),
      PUBLIC_URL,
    )
    const user = newUser()
    await provider.logout((await provider.login({ user })).body.access_token, { everywhere: true })
    const browser = await provider.signIn(user)
    const tokens = [
      (await browser.grant()).id_token,
      (await receiver.about(user, 1))[0].token,
      (await checkAt(provider, PUBLIC_URL, { cookie: browser.cookie })).headers['x-auth-jwt'],
    ]
    for (const build of builds) {
      const old = await startService(t, env, build)
      t.equal((await old.me(browser.tokens.access_token)).status, 200)
      for (const token of tokens) t.equal((await old.me(token)).status, 401)
    }
  },
)

t.test('no event works twice across the third release and this code', options, async (t) => {
  const { old, current } = await startBoth(t, { API_KEYS: API_KEY }, builds[2])
  for (const [first, second] of [
    [old, current],
    [current, old],
  ]) {
    const request = { event: first.sign(), url: PUBLIC_URL + LOGIN, method: 'POST' }
    t.strictSame(
      [(await first.verify(request)).outcome, (await second.verify(request)).outcome],
      ['ok', 'event_replayed'],
    )
  }
})

t.test('a list that the second release saved opens with no relay', options, async (t) => {
  const [list, user] = [newList(), newUser()]
  const relay = await startRelay(t, { takesBots: true, events: [list.edition([user])] })
  const env = { ...listSettings(t, { [list.name]: [] }, [relay]), DATA_DIR: scratch(t) }
  const old = await startService(t, env, builds[1])
  await until(() => readdirSync(join(env.DATA_DIR, 'lists')).some((name) => name.endsWith('.json')))
  await old.stop()
  relay.events = []
  t.equal((await (await startService(t, env)).login({ user })).outcome, 'ok')
})

t.test(
  'the fourth release lets nobody in under a roster of version 3, and can be gone back to',
  options,
  async (t) => {
    const replica = replicasOf(t, { personal_token_roles: ['user'] })
    const REDIS_URL = (await startRedis(t)).url
    const [old, current] = [await replica(t, { REDIS_URL }, builds[3]), await replica(t, { REDIS_URL })]
    const oldCli = (...args) => run(t, process.execPath, [builds[3].command[1], ...args], { env: old.env })
    const user = await old.add()
    const { token } = (await old.operate('POST', `users/${user.npub}/tokens`, { app: PUBLIC_URL, name: 'a' }))
      .body
    const statusAt = async (service) => (await checkAt(service, PUBLIC_URL, bearer(token))).status
    await agrees(old, user, await current.add())
    t.strictSame([await statusAt(old), await statusAt(current)], [200, 200], 'version 2 is shared')
    const backup = scratchFile(t, (await oldCli('roster', 'export')).stdout)

    await current.operate('PUT', `users/${user.npub}`, { name: 'Guest' })
    await until(async () => (await statusAt(old)) === 503)
    t.strictSame([(await old.send('/readyz')).status, await statusAt(current)], [503, 200])

    await Promise.all([old.stop(), current.stop()])
    t.match(await oldCli('serve'), { code: 1, stderr: /later release/ })
    t.equal((await oldCli('roster', 'import', backup)).code, 0)
    t.strictSame(await (await replica(t, old.env, builds[3])).rolesOf(user), ['user', 'm'])
  },
)
