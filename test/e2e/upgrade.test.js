import t from 'tap'
import { newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { buildRelease, needsHistory } from '../helpers/released.js'
import { cli, startService } from '../helpers/service.js'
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
