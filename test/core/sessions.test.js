import { decodeJwt } from 'jose'
import t from 'tap'
import { firstRefreshToken, nextRefreshToken } from '../../dist/core/sessions/secrets.js'
import { fakeClock, startApp, testOnBothStores } from '../helpers/app.js'
import { LOGIN, newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { outcomes } from '../helpers/service.js'
import { needs, scratch, until } from '../helpers/system.js'

testOnBothStores(t, 'a refresh keeps the session and audience, and a retry agrees', async (t, start) => {
  const { login, refresh, send, clock, logs } = await start({ APP_URLS: 'https://app.example' })
  const first = (await login({ url: `https://app.example${LOGIN}` })).body
  clock.advance(3600)
  const second = (await refresh(first.refresh_token)).body
  t.not(second.refresh_token, first.refresh_token)
  const { sid } = decodeJwt(first.access_token)
  t.hasStrict(decodeJwt(second.access_token), {
    sid,
    aud: 'https://app.example',
    roles: ['user'],
    iat: clock.seconds(),
  })

  const payload = { grant_type: 'refresh_token', refresh_token: second.refresh_token, client_id: 'any' }
  t.equal((await send('POST', '/auth/nostr/token', { payload })).outcome, 'ok')
  clock.advance(9.9)
  t.equal((await refresh(first.refresh_token)).body.refresh_token, second.refresh_token)
  t.notMatch(JSON.stringify(logs), first.refresh_token)
})

testOnBothStores(t, 'after the grace interval, any used token ends the session', async (t, start) => {
  const { login, refresh, me, clock } = await start()
  for (const reused of [0, 11]) {
    const chain = [(await login()).body]
    while (chain.length < 13) chain.push((await refresh(chain.at(-1).refresh_token)).body)
    clock.advance(10)
    t.match((await refresh(chain[reused].refresh_token)).body, {
      error: 'invalid_grant',
      error_description: /used before/,
    })
    t.equal((await refresh(chain[12].refresh_token)).outcome, 'invalid_grant')
    t.equal((await me(chain[12].access_token)).outcome, 'invalid_token')
  }
})

testOnBothStores(t, 'a token that was never issued ends nothing', async (t, start) => {
  const { login, refresh, revoke, clock } = await start({ RATE_LIMIT_IP: '0' })
  const used = (await login()).body.refresh_token
  const current = (await refresh(used)).body.refresh_token
  clock.advance(60)
  const fakes = [used, current].flatMap((token) => [
    ...[...token].map(
      (letter, at) => token.slice(0, at) + (letter === 'A' ? 'B' : 'A') + token.slice(at + 1),
    ),
    ...[`${token}=`, token.slice(1), used.slice(0, 80) + current.slice(80)],
  ])
  t.strictSame(await outcomes(fakes.map(refresh)), { invalid_grant: fakes.length })
  t.strictSame(await outcomes(fakes.map(revoke)), { ok: fakes.length })
  t.equal((await refresh(current)).outcome, 'ok')
})

testOnBothStores(t, 'revoke, logout and "everywhere" end what they should', async (t, start) => {
  const { login, refresh, revoke, logout, me } = await start()
  const user = newUser()
  const sessions = []
  for (const owner of [user, user, user, user, user, newUser()])
    sessions.push((await login({ user: owner })).body)
  const live = async () =>
    (await Promise.all(sessions.map((one) => me(one.access_token)))).map(({ status }) => +(status === 200))
  t.strictSame((await me(sessions[0].access_token)).body, {
    pubkey: user.pubkey,
    npub: user.npub,
    roles: ['user'],
  })

  await revoke(sessions[0].refresh_token)
  await revoke(sessions[1].access_token)
  t.equal((await logout(sessions[2].access_token)).status, 204)
  t.equal((await logout(sessions[2].access_token, { everywhere: true })).outcome, 'invalid_token')
  t.equal((await logout(sessions[3].access_token, { everywhere: 'yes' })).outcome, 'invalid_request')
  t.strictSame(await live(), [0, 0, 0, 1, 1, 1])
  t.equal((await logout(sessions[3].access_token, { everywhere: true })).status, 204)
  t.strictSame(await live(), [0, 0, 0, 0, 0, 1])
  t.strictSame(await outcomes(sessions.map((one) => refresh(one.refresh_token))), { invalid_grant: 5, ok: 1 })
})

testOnBothStores(t, 'refreshing does not lengthen a session', async (t, start) => {
  const { login, refresh, me, clock } = await start({ SESSION_TTL: '1h' })
  const first = (await login()).body
  clock.advance(3599)
  const last = (await refresh(first.refresh_token)).body
  clock.advance(1)
  t.equal((await refresh(last.refresh_token)).outcome, 'invalid_grant')
  t.equal((await me(last.access_token)).outcome, 'invalid_token')
})

testOnBothStores(t, 'the token routes have a limit of their own', async (t, start) => {
  const { login, refresh, revoke } = await start({ RATE_LIMIT_IP: '2' })
  await login()
  t.strictSame(await outcomes([refresh('x'), revoke('x')]), { invalid_grant: 1, ok: 1 })
  t.strictSame(await outcomes([refresh('x'), revoke('x')]), { rate_limited: 2 })
  t.equal((await login()).outcome, 'ok')
})

t.test('bad token requests get the errors of RFC 6749', async (t) => {
  const { send } = await startApp(t)
  for (const [payload, outcome] of [
    ['', 'invalid_request'],
    ['grant_type=password', 'unsupported_grant_type'],
    ['grant_type=refresh_token&refresh_token=', 'invalid_request'],
    ['grant_type=refresh_token&refresh_token=a&refresh_token=b', 'invalid_request'],
    ['{"grant_type":"refresh_token","refresh_token":7}', 'invalid_request'],
    ['\ufeff{"grant_type":"refresh_token","refresh_token":"a"}\r\n', 'invalid_grant'],
  ]) {
    t.equal((await send('POST', '/auth/nostr/token', { payload })).outcome, outcome, payload)
  }
})

t.test('with SESSION_TTL=0 a token is judged by itself', async (t) => {
  const { login, me, logout, introspect } = await startApp(t, { SESSION_TTL: '0' })
  const { access_token, refresh_token } = (await login()).body
  t.strictSame([refresh_token, decodeJwt(access_token).sid], [undefined, undefined])
  t.equal((await logout(access_token)).status, 204)
  t.equal((await me(access_token)).outcome, 'ok')
  t.equal((await introspect(access_token)).body.active, true)
})

t.test('a dump of Redis holds nothing that refreshes or ends a session', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const { login, refresh, clock } = await startApp(t, { REDIS_URL: redis.url })
  const first = (await login()).body
  const current = (await refresh(first.refresh_token)).body.refresh_token
  clock.advance(60)
  const keys = await redis.call('keys', '*')
  const stored = await redis.call(
    'get',
    keys.find((key) => /sessions:.*}:/.test(key)),
  )
  const dump = `${keys} ${stored}`
  for (const token of [first.refresh_token, current]) {
    const bytes = Buffer.from(token, 'base64url')
    for (const at of [32, 48, 80]) {
      for (const form of ['base64url', 'hex']) t.notOk(dump.includes(bytes.toString(form, at, at + 12)))
    }
  }
  const { tagKey, spent } = JSON.parse(stored)
  const forged = firstRefreshToken(first.pubkey, tagKey)
  const attempts = [...dump.match(/[\w-]{16,}/g), forged, nextRefreshToken(forged, spent[0].salt, tagKey)]
  t.strictSame(await outcomes(attempts.map(refresh)), { invalid_grant: attempts.length })
  t.equal((await refresh(current)).outcome, 'ok')
  for (const key of keys) t.not(await redis.call('pttl', key), -1, key)
})

t.test("a retry on a replica with another clock is judged by Redis's", needs('redis-server'), async (t) => {
  const env = { REDIS_URL: (await startRedis(t)).url, DATA_DIR: scratch(t) }
  const first = await startApp(t, env)
  const ahead = await startApp(t, env, fakeClock(first.clock() + 15_000))
  const { refresh_token } = (await first.login()).body
  const successor = (await first.refresh(refresh_token)).body.refresh_token
  t.equal((await ahead.refresh(refresh_token)).body.refresh_token, successor)

  const behind = await startApp(
    t,
    { ...env, REFRESH_GRACE: '1', RATE_LIMIT_IP: '0' },
    fakeClock(first.clock() - 15_000),
  )
  await until(async () => (await behind.refresh(refresh_token)).outcome === 'invalid_grant')
  t.equal((await first.refresh(successor)).outcome, 'invalid_grant')
})

t.test('a session ends when its app leaves APP_URLS', needs('redis-server'), async (t) => {
  for (const TOKEN_AUDIENCE of ['', 'all']) {
    const env = { REDIS_URL: (await startRedis(t)).url, DATA_DIR: scratch(t), TOKEN_AUDIENCE }
    const before = await startApp(t, { ...env, APP_URLS: 'https://gone.example https://kept.example' })
    const after = await startApp(t, { ...env, APP_URLS: 'https://kept.example' })
    for (const [host, refreshed, seen] of [
      ['gone', 'invalid_grant', 'invalid_token'],
      ['kept', 'ok', 'ok'],
    ]) {
      const tokens = (await before.login({ url: `https://${host}.example${LOGIN}` })).body
      t.equal((await after.refresh(tokens.refresh_token)).outcome, refreshed)
      t.equal((await after.me(tokens.access_token)).outcome, seen)
    }
  }
})
