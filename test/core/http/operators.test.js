import { decodeJwt } from 'jose'
import t from 'tap'
import { loadConfig } from '../../../dist/config/config.js'

import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { LOGIN, newUser } from '../../helpers/events.js'
import { API_KEY, bearer } from '../../helpers/session-calls.js'

const ADMIN_KEYS = 'a'.repeat(32)

testOnBothStores(t, "an admin key, and no other, lists and ends a user's sessions", async (t, start) => {
  const { send, login, me, introspect, clock } = await start({ ADMIN_KEYS })
  const user = newUser()
  const { access_token } = (await login({ user })).body
  const other = (await login()).body.access_token
  const call = (method, key, secret = ADMIN_KEYS) =>
    send(method, `/auth/nostr/users/${key}/sessions`, { headers: bearer(secret) })
  for (const method of ['GET', 'DELETE']) {
    for (const secret of [API_KEY, access_token])
      t.equal((await call(method, user.npub, secret)).outcome, 'invalid_client')
    t.equal((await call(method, 'npub1typo')).outcome, 'invalid_request')
  }
  t.equal((await introspect(access_token, bearer(ADMIN_KEYS))).outcome, 'invalid_client')
  t.strictSame((await call('GET', user.npub)).body, {
    sessions: [{ sid: decodeJwt(access_token).sid, aud: BASE, expires_at: clock.seconds() + 604_800 }],
  })
  t.equal((await call('DELETE', user.pubkey)).status, 204)
  t.strictSame((await call('GET', user.pubkey)).body, { sessions: [] })
  t.strictSame([(await me(access_token)).status, (await me(other)).status], [401, 200])
})

t.test('a name that is nearly an unset setting is warned of', async (t) => {
  const warned = (env) =>
    loadConfig(env).warnings.map((warning) => warning.match(/^(\S+).*meant (\w+)/).slice(1))
  for (const name of ['ACESS_FILE', 'access_file', 'ACCESS-FILE', 'ACCESSFILE', 'ACCESS_FIEL'])
    t.strictSame(warned({ [name]: 'x' }), [[name, 'ACCESS_FILE']])
  t.strictSame(warned({ PROT: '1' }), [['PROT', 'PORT']])
  t.strictSame(
    warned({ ACESS_FILE: 'x', ACCESS_FILE: 'y', HOME: '/', PATH: '/', REDIS_HOST: 'x', DATABASE_URL: 'x' }),
    [],
  )
})

t.test('the start says that every key may sign in, and an untrusted proxy is named once', async (t) => {
  for (const [TRUST_PROXY, count] of [
    ['', 1],
    ['127.0.0.1', 0],
  ]) {
    const { logs, post, sign } = await startApp(t, { TRUST_PROXY })
    t.match(logs[0].msg, /^Every key may sign in/)
    for (const address of ['192.0.2.1', '192.0.2.2'])
      await post(sign(), { headers: { 'x-forwarded-for': address } })
    t.equal(logs.filter(({ level, msg }) => level === 40 && msg.includes('TRUST_PROXY')).length, count)
  }
})

t.test('/ leads to the page', async (t) => {
  t.equal((await (await startApp(t)).send('GET', '/')).headers.location, `.${LOGIN}`)
})

t.test("options in a provider's Redis URL are used, ignored or named", async (t) => {
  const read = (query) => loadConfig({ REDIS_URL: `redis://host?${query}` }).redis
  t.hasStrict(read('family=6&db=2&password=p&connectTimeout=9000'), { family: 6, db: 2, password: 'p' })
  t.throws(() => read('keyPrefix=x'), /"keyPrefix"/)
  t.throws(() => read('family=5'), /"family"/)
  t.notMatch(t.throws(() => read('hunter2')).message, /hunter2/)
})
