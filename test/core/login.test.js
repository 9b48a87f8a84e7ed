import { calculateJwkThumbprint, createLocalJWKSet, decodeJwt, jwtVerify } from 'jose'
import t from 'tap'
import { BASE, startApp } from '../helpers/app.js'
import { forge, LOGIN, newUser, nostrHeader, sha256 } from '../helpers/events.js'

const URL_TAG = ['u', BASE + LOGIN]
const METHOD_TAG = ['method', 'POST']

t.test('a login gives a token that the key set validates', async (t) => {
  const { login, send, clock } = await startApp(t)
  const user = newUser()
  const { body, headers } = await login({ user })
  t.hasStrict(body, { token_type: 'Bearer', expires_in: 900, pubkey: user.pubkey, npub: user.npub })
  t.equal(headers['cache-control'], 'no-store')
  const jwks = (await send('GET', '/.well-known/jwks.json')).body
  const token = await jwtVerify(body.access_token, createLocalJWKSet(jwks), {
    currentDate: new Date(clock()),
  })
  t.strictSame(token.protectedHeader, {
    alg: 'ES256',
    kid: await calculateJwkThumbprint(jwks.keys[0]),
    typ: 'JWT',
  })
  const iat = clock.seconds()
  t.hasStrict(token.payload, { iss: BASE, aud: BASE, sub: user.pubkey, npub: user.npub, iat, exp: iat + 900 })
  t.not(token.payload.jti, decodeJwt((await login({ user })).body.access_token).jti)
})

t.test('the event may come in any of its forms', async (t) => {
  const { sign, send } = await startApp(t)
  const json = JSON.stringify
  const header = (authorization) => ({ headers: { authorization } })
  const typed = (type) => (event) => ({ payload: json(event), headers: { 'content-type': type } })
  const utf16 = (event) => Buffer.from(`\ufeff${json(event)}`, 'utf16le')
  const forms = {
    header: (event) => header(nostrHeader(event)),
    'URL-safe header': (event) => header(`nOSTR  ${Buffer.from(json(event)).toString('base64url')}`),
    'header over body': (event) => ({ ...header(nostrHeader(event)), payload: 'not JSON' }),
    'another scheme': (event) => ({ ...header('Basic eDp5'), payload: { event } }),
    'JSON text': (event) => ({ payload: { event: json(event) } }),
    'unknown fields': (event) => ({ payload: { event: { ...event, seen: 1 }, id: 7 } }),
    'bare, with a field named event': (event) => ({ payload: { ...event, event: 'login' } }),
    'no type': (event) => ({ payload: json(event) }),
    'plain text': typed('text/plain;charset=UTF-8'),
    form: typed('application/x-www-form-urlencoded'),
    'broken type': typed('json;;'),
    'UTF-8 mark': (event) => ({ payload: `\ufeff${json(event, null, 2)}\r\n` }),
    'UTF-16 LE': (event) => ({ payload: utf16(event) }),
    'UTF-16 BE': (event) => ({ payload: utf16(event).swap16() }),
  }
  for (const [name, form] of Object.entries(forms)) {
    const event = sign({ extra: [['note', '???>>> é 🔑 \n\u2028"\\'], []] })
    t.equal((await send('POST', LOGIN, form(event))).outcome, 'ok', name)
  }
})

t.test('what cannot be decoded is refused with its cause', async (t) => {
  const { send, sign } = await startApp(t)
  for (const [options, outcome] of [
    [{}, 'missing_event'],
    [{ payload: {} }, 'missing_event'],
    [{ headers: { authorization: 'Bearer x' } }, 'missing_event'],
    [{ payload: '{"event":' }, 'invalid_request'],
    [{ payload: '[]' }, 'invalid_request'],
    [{ payload: Buffer.from([0x7b, 0xff]) }, 'invalid_request'],
    [{ payload: { event: 'text' } }, 'invalid_request'],
    [{ headers: { authorization: `${nostrHeader(sign())}!` } }, 'invalid_request'],
    [{ headers: { authorization: 'Nostr bm8' }, payload: { event: sign() } }, 'invalid_request'],
    [{ payload: { event: 5 } }, 'malformed_event'],
    [{ payload: ' '.repeat(65_536) }, 'missing_event'],
    [{ payload: ' '.repeat(65_537) }, 'payload_too_large'],
  ]) {
    t.equal((await send('POST', LOGIN, options)).outcome, outcome)
  }
})

t.test('a malformed event is refused by the name of its field', async (t) => {
  const { sign, post } = await startApp(t)
  const event = sign()
  const wrong = {
    id: [event.id.toUpperCase(), 'ab'],
    pubkey: [newUser().npub],
    sig: [`${event.sig}00`],
    kind: ['27235'],
    created_at: [String(event.created_at), event.created_at + 0.5, -1, 1e30],
    content: [0],
    tags: [
      {},
      ['u'],
      [['n', 1]],
      [URL_TAG, URL_TAG],
      [METHOD_TAG, METHOD_TAG],
      [['payload'], ['payload']],
      [['expiration', 'soon']],
    ],
  }
  for (const [field, values] of Object.entries(wrong)) {
    for (const value of [...values, undefined, null]) {
      const { body } = await post({ ...event, [field]: value })
      t.match(body, { error: 'malformed_event', error_description: `"${field}"` })
    }
  }
})

t.test('each check has its own refusal', async (t) => {
  const { sign, post } = await startApp(t)
  for (const [event, error, error_description] of [
    [sign({ kind: 1 }), 'wrong_kind', /27235/],
    [sign({ content: ' ' }), 'content_not_empty', /""/],
    [sign({ tags: [METHOD_TAG] }), 'url_mismatch', /no "u" tag/],
    [sign({ tags: [['url', BASE + LOGIN], METHOD_TAG] }), 'url_mismatch', /named "u", not "url"/],
    [sign({ tags: [URL_TAG] }), 'method_mismatch', /no "method" tag/],
    [sign({ method: 'GET' }), 'method_mismatch', /"GET"/],
    [sign({ method: 'poſt' }), 'method_mismatch', /POST/],
    [sign({ extra: [['payload', sha256('x')]] }), 'payload_mismatch', /SHA-256/],
    [{ ...sign(), tags: [URL_TAG, METHOD_TAG] }, 'invalid_id', /after signing/],
    [forge(sign()), 'invalid_signature', /Sign/],
  ]) {
    t.match(await post(event), { status: 401, body: { error, error_description } })
  }
  t.equal((await post(sign({ method: 'post' }))).outcome, 'ok')
})

t.test('the time window holds both ways', async (t) => {
  const { login, clock } = await startApp(t)
  const now = clock.seconds()
  const at = (offset, extra) => login({ created_at: now + offset, extra })
  for (const offset of [-60, 0, 5, 60]) t.equal((await at(offset)).outcome, 'ok')
  for (const offset of [-61, -109])
    t.hasStrict((await at(offset)).body, { error: 'event_expired', server_time: now })
  for (const offset of [61, 1e8]) {
    const { body } = await at(offset)
    t.hasStrict(body, { error: 'event_in_future', server_time: now })
    t.notMatch(body.error_description, /milliseconds/)
  }
  t.match((await login({ created_at: clock() })).body, {
    error: 'event_in_future',
    error_description: /milliseconds/,
  })
  t.equal((await at(-10, [['expiration', `${now - 1}`]])).outcome, 'event_expired')
  t.equal((await at(-10, [['expiration', `${now + 1}`]])).outcome, 'ok')
  t.equal((await at(-61, [['expiration', `${now + 999}`]])).outcome, 'event_expired')
})

t.test('the URL is exact, but for case and a default port', async (t) => {
  const base = 'https://kit.example/sso'
  const { sign, post } = await startApp(t, { PUBLIC_URL: base })
  const outcome = async (url, query = '') => (await post(sign({ url }), { url: LOGIN + query })).outcome
  t.equal(await outcome(`HTTPS://KIT.example:443/sso${LOGIN}`), 'ok')
  t.equal(await outcome(`${base}${LOGIN}?a=1&b=%20`, '?a=1&b=%20'), 'ok')
  t.equal(await outcome(`${base}${LOGIN}?b=2&a=1`, '?a=1&b=2'), 'url_mismatch')
  t.equal(await outcome(base + LOGIN, '?a=1'), 'url_mismatch')
  for (const suffix of ['/', '?', '?a=1', '#x', ' '])
    t.equal(await outcome(base + LOGIN + suffix), 'url_mismatch')
  for (const other of [
    ...[
      'http://kit.example/sso',
      'https://kit.example:80/sso',
      'https://kit.example/SSO',
      'https://kit.example',
    ],
    ...['https://x@kit.example/sso', 'https://kit.example/x/../sso', 'https://\u212ait.example/sso'],
    ...['https://kit.example./sso', 'http://127.0.0.1:8098', ''],
  ]) {
    t.equal(await outcome(other + LOGIN), 'url_mismatch', other)
  }
})

t.test('an app that is not listed is refused, whatever the headers say, and told what to set', async (t) => {
  const { sign, post, logs } = await startApp(t, {
    APP_URLS: 'https://hidden.example',
    TRUST_PROXY: '127.0.0.1',
  })
  const headers = { host: 'app.example', 'x-forwarded-host': 'app.example', 'x-forwarded-proto': 'https' }
  const { body } = await post(sign({ url: `https://app.example${LOGIN}` }), { headers })
  t.match(body, { error: 'url_mismatch', error_description: /localhost:8098\/auth\/nostr\/login.*APP_URLS/ })
  t.notMatch(body.error_description, /hidden/)
  t.match(logs.at(-1).reason, /app\.example.*APP_URLS/)
})

t.test('the audience is the origin that was signed, port included', async (t) => {
  const APP_URLS = 'http://app.example, https://app.example:3443/base'
  const { login } = await startApp(t, { APP_URLS })
  const audience = async (base) => decodeJwt((await login({ url: base + LOGIN })).body.access_token).aud
  t.equal(await audience('http://app.example'), 'http://app.example')
  t.equal(await audience('https://app.example:3443/base'), 'https://app.example:3443')
  t.equal(await audience('http://127.0.0.1:8098'), 'http://127.0.0.1:8098')
  t.equal((await login({ url: `https://app.example/base${LOGIN}` })).outcome, 'url_mismatch')
  const shared = await startApp(t, { TOKEN_AUDIENCE: 'my-api' })
  t.equal(decodeJwt((await shared.login()).body.access_token).aud, 'my-api')
})

t.test('a payload tag covers the raw bytes', async (t) => {
  const { sign, send, login } = await startApp(t)
  const outcome = async (signed, payload) => {
    const authorization = nostrHeader(sign({ extra: [['payload', sha256(signed)]] }))
    return (await send('POST', LOGIN, { headers: { authorization }, payload })).outcome
  }
  const pretty = '{\n  "a": 1\n}\n'
  t.equal(await outcome(pretty, pretty), 'ok')
  t.equal(await outcome('{"a":1}', pretty), 'payload_mismatch')
  t.equal(await outcome('', undefined), 'ok')
  t.equal(await outcome(pretty, undefined), 'payload_mismatch')
  t.equal((await login({ extra: [['payload', sha256('')]] })).outcome, 'ok')
})

t.test('each attempt is one line of the log, with no secret in it', async (t) => {
  const { sign, post, send, logs } = await startApp(t)
  const event = sign()
  logs.length = 0
  await post(forge(event))
  const { body, headers } = await post(event)
  await post(event)
  await send('POST', LOGIN, { payload: ' '.repeat(70_000) })
  await post(sign({ url: `http://u:hunter2@x${LOGIN}?token=hunter2` }), { url: `${LOGIN}?key=hunter2` })
  t.strictSame(
    logs.map(({ outcome, pubkey, address }) => [outcome, pubkey, address]),
    [
      ['invalid_signature', undefined, '127.0.0.1'],
      ['ok', event.pubkey, '127.0.0.1'],
      ['event_replayed', event.pubkey, '127.0.0.1'],
      ['payload_too_large', undefined, '127.0.0.1'],
      ['url_mismatch', undefined, '127.0.0.1'],
    ],
  )
  t.equal(logs[1].reqId, headers['x-request-id'])
  for (const secret of [event.sig, body.access_token, 'hunter2']) t.notMatch(JSON.stringify(logs), secret)
})
