import fc from 'fast-check'
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose'
import { finalizeEvent } from 'nostr-tools/pure'
import t from 'tap'
import { BASE, testOnBothStores } from '../../helpers/app.js'
import { forge, LOGIN, newUser, nostrHeader } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { APP, checkAt } from '../../helpers/single-sign-on.js'

async function signing(t, start, env) {
  const user = newUser()
  const service = await startManaged(t, {
    start,
    env,
    rules: { default: 'allow', users: { [user.npub]: [] } },
  })
  const sign = (fields) => service.sign({ user, url: `${APP}/a?b=1`, method: 'PUT', ...fields })
  const ask = (event, headers, route = 'check-signed') =>
    checkAt(
      service,
      APP,
      {
        authorization: nostrHeader(event),
        'x-forwarded-uri': '/a?b=1',
        'x-forwarded-method': 'PUT',
        ...headers,
      },
      route,
    )
  return {
    ...service,
    user,
    signRequest: sign,
    ask,
    outcome: async (...args) => (await ask(...args)).outcome,
  }
}

testOnBothStores(t, 'each signature works once, for its own request', async (t, start) => {
  const service = await signing(t, start)
  const { signRequest: sign, ask, outcome, user } = service
  const resigned = ({ id: _, sig: __, ...draft }) => finalizeEvent(draft, user.secretKey)
  const event = sign({ extra: [['payload', 'unchecked']] })
  t.equal(await outcome(event, {}, 'check'), 'invalid_token')
  t.equal(await outcome(event, { 'x-forwarded-method': 'DELETE' }), 'method_mismatch')
  t.equal(await outcome(event, { 'x-forwarded-method': '' }), 'access_denied')
  t.equal(await outcome(event, { 'x-forwarded-uri': '' }), 'access_denied')
  t.equal(await outcome(event, {}, 'check-signed/admin'), 'access_denied')
  t.match(await ask(forge(event)), { outcome: 'invalid_signature', headers: { 'www-authenticate': /Nostr/ } })
  t.match((await ask(event)).headers, { 'x-auth-pubkey': user.pubkey, 'set-cookie': undefined })
  t.strictSame([await outcome(event), await outcome(resigned(event))], ['event_replayed', 'ok'])
  t.equal(await outcome(sign(), { 'x-earlier-status': '429' }), 'unavailable')
  t.equal(await outcome(sign({ user: service.admin })), 'passkey_required')

  const verify = async (event) => (await service.verify({ event, url: BASE + LOGIN, method: 'POST' })).outcome
  const [verified, loggedIn] = [service.sign({ user }), service.sign({ user })]
  t.strictSame(
    [await verify(verified), await verify(resigned(verified)), await verify(verified)],
    ['ok', 'ok', 'event_replayed'],
  )
  t.equal((await service.post(resigned(verified))).outcome, 'event_replayed')
  await service.post(loggedIn)
  t.equal(await verify(resigned(loggedIn)), 'event_replayed')
})

t.test('only unlisted keys have a limit, which is not that of logins', async (t) => {
  const { signRequest: sign, outcome, login } = await signing(t, undefined, { RATE_LIMIT_IP: '1' })
  const outcomes = []
  for (const fields of [{ user: newUser() }, { user: newUser() }, {}, {}])
    outcomes.push(await outcome(sign(fields)))
  t.strictSame([...outcomes, (await login()).outcome], ['ok', 'rate_limited', 'ok', 'ok', 'ok'])
})

t.test('a URL may be spelled another way, but never lead elsewhere', async (t) => {
  const { signRequest: sign, outcome } = await signing(t, undefined, { VERIFIER: 'libsecp256k1' })
  const result = (url, uri) => outcome(sign({ url }), { 'x-forwarded-uri': uri })
  const same = [
    ['/a b/é?q=ü x', '/a%20b/%C3%A9?q=%C3%BC%20x'],
    ['/é', '/%c3%a9'],
    ['/é', Buffer.from('/é').toString('latin1')],
    ['/a?', '/a'],
    ['/a', '/a?'],
    ['', '/'],
    [':443/a#part', '/a'],
    ['/%7Ea/../b', '/b'],
  ]
  for (const [rest, uri] of same) t.equal(await result(APP + rest, uri), 'ok', uri)
  const other = [
    ['/a/b', '/a%2Fb'],
    ['/b', '/a/../b'],
    ['/?a=1&b', '/?a=1%26b'],
    ['/?a+b', '/?a%20b'],
    ['/a', '/A'],
    ['/a%20', '/a%2520'],
    ['/a', '/a#b'],
    [':8443/a', '/a'],
    ['.evil.example/', '/'],
  ]
  for (const [rest, uri] of other) t.equal(await result(APP + rest, uri), 'url_mismatch', uri)

  const event = sign()
  const text = fc.string({ unit: fc.constantFrom(...'/%?#aA2f.\\ é=:@') })
  const isRefused = async (uri, method) =>
    /_mismatch|access_denied/.test(
      await outcome(event, { 'x-forwarded-uri': `/${uri}`, 'x-forwarded-method': method }),
    )
  await t.resolves(
    fc.assert(fc.asyncProperty(text, fc.oneof(text, fc.constant('PUT')), isRefused), {
      seed: 27235,
      numRuns: 500,
    }),
  )
})

t.test('X-Auth-Jwt agrees with the headers, is never stale, and cannot be sent', async (t) => {
  const service = await signing(t, undefined, { FORWARD_JWT: 'true', TOKEN_AUDIENCE: 'api' })
  const { user, clock } = service
  const plain = await service.signIn(user)
  const jwtOf = async ({ cookie }) => (await checkAt(service, BASE, { cookie })).headers['x-auth-jwt']
  const keys = createLocalJWKSet((await service.send('GET', '/.well-known/jwks.json')).body)
  const first = await jwtOf(plain)
  t.strictSame((await jwtVerify(first, keys, { currentDate: new Date(clock()) })).payload, {
    iss: BASE,
    aud: BASE,
    sub: user.pubkey,
    npub: user.npub,
    groups: ['user'],
    preferred_username: user.npub.slice(0, 25),
    email: `${user.npub}@nostr.invalid`,
    iat: clock.seconds(),
    exp: clock.seconds() + 300,
  })
  t.equal(await jwtOf(plain), first)
  t.equal(decodeJwt((await service.ask(service.signRequest())).headers['x-auth-jwt']).aud, APP)
  clock.advance(241)
  t.equal(decodeJwt(await jwtOf(plain)).iat, clock.seconds())
  await service.operate('PUT', `users/${user.npub}`, { roles: ['editor'], username: 'pal' })
  t.match(decodeJwt(await jwtOf(plain)), { groups: ['user', 'editor'], preferred_username: 'pal' })
  t.match((await plain.endSession({ id_token_hint: first })).body, /want to sign out/)
  t.strictSame(decodeJwt(await jwtOf(await service.enrol(user))).amr, ['pop', 'mfa'])

  const off = await signing(t)
  for (const name of ['x-auth-jwt', 'x_auth_jwt', 'x.auth.jwt']) {
    const headers = { [name]: first, 'x-refuse-identity-headers': 'on' }
    t.equal(await service.outcome(service.signRequest({ user: newUser() }), headers), 'access_denied')
    t.strictSame((await off.ask(off.signRequest(), headers)).headers['x-auth-jwt'], '')
  }
})

t.test("an event of another kind is the app's business, and a personal token decides first", async (t) => {
  const service = await startManaged(t, { rules: { personal_token_roles: ['user'] } })
  const user = newUser()
  await service.operate('PUT', `users/${user.npub}`, {})
  const { cookie } = await service.signIn(user)
  const { token } = (await service.operate('POST', `users/${user.npub}/tokens`, { app: BASE, name: 'a' }))
    .body
  const outcome = (authorization, more, uri = '/') =>
    checkAt(
      service,
      BASE,
      { authorization, 'x-forwarded-uri': uri, 'x-forwarded-method': 'POST', ...more },
      'check-signed',
    )
  const blossom = nostrHeader(service.sign({ kind: 24242, content: 'Upload', tags: [['t', 'upload']] }))
  const answers = await Promise.all([
    outcome(blossom, { cookie }),
    outcome(blossom, { 'x-personal-token': token }),
    outcome(blossom),
    outcome('Nostr ???', { cookie }),
    outcome(nostrHeader(service.sign({ user, url: `${BASE}/` })), { 'x-personal-token': 'nauth_wrong' }),
  ])
  t.strictSame(
    answers.map(({ outcome }) => outcome),
    ['ok', 'ok', 'wrong_kind', 'invalid_request', 'invalid_token'],
  )
  t.match(
    (await outcome(nostrHeader(service.sign({ user, url: `${BASE}/?a;b` })), {}, '/?a&b')).body
      .error_description,
    /%3B/,
  )
})
