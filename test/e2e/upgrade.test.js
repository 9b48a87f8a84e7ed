import t from 'tap'
import { newUser } from '../helpers/events.js'
import { asProvider, CLIENTS, yamlFile } from '../helpers/provider.js'
import { startRedis } from '../helpers/redis.js'
import { buildRelease, needsHistory } from '../helpers/released.js'
import { cli, startService } from '../helpers/service.js'
import { API_KEY, bearer } from '../helpers/session-calls.js'
import { scratch, until } from '../helpers/system.js'

const options = needsHistory('redis-server')
const release = options.skip ? undefined : await buildRelease(t)
const PUBLIC_URL = 'https://auth.example'

async function startBoth(t, more) {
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

t.test('what either release gives out holds at the other', options, async (t) => {
  const { env, old, current } = await startBoth(t)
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

t.test("the old release's sessions outlast a crowd", options, async (t) => {
  const { old, current } = await startBoth(t, { MAX_SESSIONS: 2 })
  const { refresh_token } = (await old.login()).body
  for (let count = 0; count < 10; count++) await current.login()
  t.equal((await current.refresh(refresh_token)).outcome, 'ok')
})

t.test("the old release accepts none of a client's tokens", options, async (t) => {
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
