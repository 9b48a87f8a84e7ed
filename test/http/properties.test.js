import fc from 'fast-check'
import { decodeProtectedHeader } from 'jose'
import { getEventHash } from 'nostr-tools/pure'
import t from 'tap'
import { startApp } from '../helpers/app.js'
import { LOGIN, nostrHeader } from '../helpers/events.js'
import { API_KEY } from '../helpers/session-calls.js'

const NO_LIMITS = { RATE_LIMIT_IP: '0', RATE_LIMIT_PUBKEY: '0' }
const holds = (t, property, numRuns) => t.resolves(fc.assert(property, { seed: 27235, numRuns }))
const headerText = fc.string({
  unit: fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)),
})

t.test('any change to a signed field is refused, with or without a new id', async (t) => {
  const { sign, post } = await startApp(t, NO_LIMITS)
  const event = sign()
  const flip = (field) =>
    fc.tuple(fc.nat(event[field].length - 1), fc.integer({ min: 1, max: 15 })).map(([at, bits]) => {
      const digits = [...event[field]]
      digits[at] = (Number.parseInt(digits[at], 16) ^ bits).toString(16)
      return { [field]: digits.join('') }
    })
  const step = fc.integer({ min: -90, max: 90 }).filter(Boolean)
  const change = fc.oneof(
    ...['id', 'pubkey', 'sig'].map(flip),
    step.map((by) => ({ created_at: event.created_at + by })),
    step.map((by) => ({ kind: event.kind + by })),
    fc.string({ minLength: 1 }).map((content) => ({ content })),
    fc.array(fc.string()).map((tag) => ({ tags: [...event.tags, tag] })),
    fc.constantFrom({ tags: event.tags.toReversed() }, { tags: event.tags.slice(0, 2) }),
  )
  const refused = async (fields, rehash) => {
    const changed = { ...event, ...fields }
    if (rehash && !fields.id) changed.id = getEventHash(changed)
    return [400, 401].includes((await post(changed)).status)
  }
  await holds(t, fc.asyncProperty(change, fc.boolean(), refused), 400)
  t.equal((await post(event)).outcome, 'ok', 'and the real event still works')
})

t.test('no body or header causes a 500', async (t) => {
  const { sign, send } = await startApp(t, { RATE_LIMIT_IP: '99999', TRUST_PROXY: '127.0.0.1' })
  const event = sign({ kind: 1 })
  const damaged = fc
    .dictionary(fc.constantFrom(...Object.keys(event), '__proto__', 'toString'), fc.jsonValue())
    .map((fields) => ({ ...event, ...fields }))
  const payload = fc.oneof(
    fc.uint8Array().map(Buffer.from),
    fc.json(),
    damaged.map(JSON.stringify),
    fc.oneof(damaged, fc.jsonValue(), fc.json()).map((value) => JSON.stringify({ event: value })),
    fc.constant(`{"event":${'['.repeat(30_000)}${']'.repeat(30_000)}}`),
  )
  const headers = fc.record(
    {
      authorization: fc.oneof(
        headerText,
        damaged.map(nostrHeader),
        fc.base64String().map((text) => `Nostr ${text}`),
      ),
      'content-type': headerText,
      'content-length': fc.nat(100).map(String),
      'x-forwarded-for': fc.oneof(
        headerText,
        fc.ipV6(),
        fc.ipV4(),
        fc.ipV6().map((ip) => `${ip}%eth0`),
      ),
      origin: headerText,
    },
    { requiredKeys: [] },
  )
  const refused = async (payload, headers) =>
    [400, 401].includes((await send('POST', LOGIN, { payload, headers })).status)
  await holds(t, fc.asyncProperty(payload, headers, refused), 800)
})

t.test('no body or header causes a 500 on the other routes', async (t) => {
  const { send, login } = await startApp(t, NO_LIMITS)
  const { access_token } = (await login()).body
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')
  const jwt = fc
    .dictionary(fc.constantFrom('alg', 'kid', 'crit', 'b64', 'typ'), fc.jsonValue())
    .map((fields) =>
      access_token.replace(/^[^.]+/, part({ ...decodeProtectedHeader(access_token), x: 1, ...fields })),
    )
  const names = [
    'grant_type',
    'refresh_token',
    'token',
    'everywhere',
    'url',
    'method',
    'event',
    'authorization',
    'body_sha256',
  ]
  const value = fc.oneof(
    fc.jsonValue(),
    jwt,
    fc.constantFrom('refresh_token', 'https://a.example', 'A'.repeat(128)),
  )
  const fields = fc.dictionary(fc.constantFrom(...names), value)
  const payload = fc.oneof(fc.uint8Array().map(Buffer.from), fc.string(), fields.map(JSON.stringify))
  const authorization = fc.oneof(
    headerText,
    fc.oneof(jwt, fc.constant(API_KEY)).map((token) => `Bearer ${token}`),
    headerText.map((text) => `Basic ${btoa(`:%${text}`)}`),
  )
  const route = fc.constantFrom('token', 'revoke', 'logout', 'introspect', 'verify')
  const answered = async (route, payload, authorization) =>
    (await send('POST', `/auth/nostr/${route}`, { payload, headers: { authorization } })).status < 500
  await holds(t, fc.asyncProperty(route, payload, authorization, answered), 1000)
})
