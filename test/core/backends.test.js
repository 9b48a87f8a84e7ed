import { createPrivateKey, createPublicKey } from 'node:crypto'
import { decodeJwt, decodeProtectedHeader, SignJWT } from 'jose'
import * as oauth from 'openid-client'
import t from 'tap'
import { newPem, startApp, testOnBothStores } from '../helpers/app.js'
import { forge, newUser, nostrHeader, sha256 } from '../helpers/events.js'
import { outcomes, startService } from '../helpers/service.js'
import { API_KEY, bearer } from '../helpers/session-calls.js'

const basic = (password) => ({ authorization: `Basic ${btoa(`anyone:${password}`)}` })

t.test('an API key is needed, in any of its forms', async (t) => {
  const { introspect, verify } = await startApp(t, { API_KEYS: `${'k'.repeat(32)}, ${API_KEY}` })
  for (const headers of [
    bearer(API_KEY),
    bearer('k'.repeat(32)),
    basic(API_KEY),
    basic(encodeURIComponent(API_KEY)),
  ]) {
    t.equal((await introspect('x', headers)).status, 200)
  }
  const keyless = await startApp(t, { API_KEYS: '' })
  for (const headers of [{}, bearer(''), basic(''), bearer(API_KEY.slice(0, -1)), bearer(`${API_KEY}x`)]) {
    const calls = [introspect, verify, keyless.introspect, keyless.verify].map((call) => call('x', headers))
    t.strictSame(await outcomes(calls), { invalid_client: 4 })
  }
  t.equal((await keyless.introspect('x')).outcome, 'invalid_client')
})

testOnBothStores(t, 'introspection follows the session', async (t, start) => {
  const { login, introspect, logout } = await start()
  const { access_token, refresh_token } = (await login()).body
  t.hasStrict((await introspect(access_token)).body, { active: true, ...decodeJwt(access_token) })
  t.strictSame((await introspect(refresh_token)).body, { active: false })
  await logout(access_token)
  t.strictSame((await introspect(access_token)).body, { active: false })
})

testOnBothStores(t, "verify checks a backend's request once, outside login's limits", async (t, start) => {
  const { sign, verify, login } = await start({ RATE_LIMIT_IP: '1', RATE_LIMIT_PUBKEY: '1' })
  const user = newUser()
  const request = { url: 'https://api.example/notes?id=1', method: 'PUT' }
  const signed = sign({ ...request, user, extra: [['payload', sha256('text')]] })
  const whole = { ...request, authorization: nostrHeader(signed), body_sha256: sha256('text') }
  for (const [change, outcome] of [
    [{ url: 'https://api.example/notes?id=2' }, 'url_mismatch'],
    [{ url: '/notes?id=1' }, 'invalid_request'],
    [{ method: 'DELETE' }, 'method_mismatch'],
    [{ method: undefined }, 'invalid_request'],
    [{ body_sha256: sha256('other') }, 'payload_mismatch'],
    [{ body_sha256: undefined }, 'payload_mismatch'],
    [{ body_sha256: 'text' }, 'invalid_request'],
    [{ authorization: 'Bearer x' }, 'missing_event'],
    [{ authorization: nostrHeader(forge(signed)) }, 'invalid_signature'],
  ]) {
    t.equal((await verify({ ...whole, ...change })).outcome, outcome)
  }
  t.strictSame((await verify(whole)).body, {
    pubkey: user.pubkey,
    npub: user.npub,
    roles: ['user'],
    payload_signed: true,
  })
  t.equal((await verify(whole)).outcome, 'event_replayed')
  const unsigned = { ...request, event: sign({ ...request, user }), body_sha256: sha256('text') }
  t.equal((await verify(unsigned)).body.payload_signed, false)
  t.equal((await login({ user })).outcome, 'ok')
})

t.test('our own routes accept only our own tokens', async (t) => {
  const pem = newPem('rsa', { modulusLength: 2048 })
  const { login, me, logout, introspect, revoke, clock } = await startApp(t, { SIGNING_KEY: pem })
  const real = (await login()).body.access_token
  const mint = (key, header = {}, claims = {}) =>
    new SignJWT({ ...decodeJwt(real), ...claims })
      .setProtectedHeader({ ...decodeProtectedHeader(real), ...header })
      .sign(key)
  const ours = createPrivateKey(pem)
  const none = Buffer.from(JSON.stringify({ ...decodeProtectedHeader(real), alg: 'none' })).toString(
    'base64url',
  )
  const fakes = {
    'alg none': `${none}.${real.split('.')[1]}.`,
    'HS256 with the public key': await mint(
      Buffer.from(createPublicKey(pem).export({ type: 'spki', format: 'pem' })),
      { alg: 'HS256' },
    ),
    'another algorithm': await mint(ours, { alg: 'PS256' }),
    'another key': await mint(createPrivateKey(newPem('rsa', { modulusLength: 2048 }))),
    'another issuer': await mint(ours, {}, { iss: 'https://other.example' }),
    'no session': await mint(ours, {}, { sid: undefined }),
  }
  for (const [name, token] of Object.entries(fakes)) {
    t.strictSame(await outcomes([me(token), logout(token), revoke(token)]), { invalid_token: 2, ok: 1 }, name)
    t.strictSame((await introspect(token)).body, { active: false }, name)
  }
  const expired = await mint(ours, {}, { exp: clock.seconds() })
  for (const token of [expired, await mint(ours, {}, { exp: undefined })]) {
    t.strictSame(await outcomes([me(token), logout(token)]), { invalid_token: 2 })
    t.strictSame((await introspect(token)).body, { active: false })
  }
  t.equal((await me(await mint(ours))).outcome, 'ok', 'the session lives, and minting works')
  await revoke(expired)
  t.equal((await me(real)).outcome, 'invalid_token', 'an expired token still ends its session')
})

t.test('openid-client refreshes, introspects and revokes from discovery alone', async (t) => {
  const service = await startService(t, { API_KEYS: API_KEY })
  for (const method of [undefined, oauth.ClientSecretBasic(API_KEY)]) {
    const client = await oauth.discovery(new URL(service.url), 'backend', API_KEY, method, {
      execute: [oauth.allowInsecureRequests],
    })
    const first = (await service.login()).body
    const next = await oauth.refreshTokenGrant(client, first.refresh_token)
    t.hasStrict(await oauth.tokenIntrospection(client, next.access_token), {
      active: true,
      sub: first.pubkey,
    })
    await oauth.tokenRevocation(client, next.refresh_token)
    t.equal((await oauth.tokenIntrospection(client, next.access_token)).active, false)
    await t.rejects(oauth.refreshTokenGrant(client, next.refresh_token), { error: 'invalid_grant' })
  }
})
