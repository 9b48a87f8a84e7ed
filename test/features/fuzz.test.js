// Every parser that a stranger's bytes reach. docs/reference/security.md lists them.

import fc from 'fast-check'
import { decodeProtectedHeader } from 'jose'
import t from 'tap'
import { parseProfile } from '../../dist/access/relays/profile-text.js'
import { isEvent } from '../../dist/core/nip98/event.js'
import { parseKey, parseNaddr } from '../../dist/core/nip98/nip19.js'
import { parseUrl } from '../../dist/util/text.js'
import { BASE } from '../helpers/app.js'
import { nostrHeader } from '../helpers/events.js'
import { newList } from '../helpers/lists.js'
import { ADMIN_KEY, hiddenIn, startManaged } from '../helpers/managed.js'
import { resolve, spec, specPathOf } from '../helpers/openapi.js'
import { CALLBACK, form } from '../helpers/provider.js'
import { API_KEY, bearer } from '../helpers/session-calls.js'
import { APP } from '../helpers/single-sign-on.js'

const holds = (t, property, numRuns) => t.resolves(async () => fc.assert(property, { seed: 27235, numRuns }))
const latin1 = fc.string({ unit: fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)) })
const mixOf = (other, ...pieces) =>
  fc.array(fc.oneof(other, fc.constantFrom(...pieces)), { maxLength: 4 }).map((parts) => parts.join(''))

const service = await startManaged(t, {
  rules: { default: 'allow', passkey_sign_in: true, personal_token_roles: ['user'] },
  env: { RATE_LIMIT_PUBKEY: '0', TRUST_PROXY: '127.0.0.1', VERIFIER: 'libsecp256k1' },
})
const member = await service.signIn()
const granted = await member.grant()
const event = service.sign({ kind: 1 })
const damaged = fc
  .dictionary(fc.constantFrom(...Object.keys(event), '__proto__', 'toString'), fc.jsonValue())
  .map((fields) => ({ ...event, ...fields }))
const jwt = fc
  .dictionary(fc.constantFrom('alg', 'kid', 'crit', 'b64', 'typ'), fc.jsonValue())
  .map((fields) => {
    const header = JSON.stringify({ ...decodeProtectedHeader(granted.access_token), x: 1, ...fields })
    return granted.access_token.replace(/^[^.]+/, Buffer.from(header).toString('base64url'))
  })
const pieces = [
  APP,
  `${APP}/`,
  CALLBACK,
  ...'git code openid none S256 refresh_token % %zz // @ 7 2031-01-31'.split(' '),
  member.user.npub,
  granted.id_token,
]
const text = fc.oneof(fc.constantFrom(...pieces), mixOf(fc.string({ unit: 'binary' }), ...pieces), jwt)
const value = fc.oneof(text, fc.jsonValue(), damaged, fc.constantFrom({ toString: 1 }, [{ toString: 1 }]))
const inSpec = [...JSON.stringify(spec).matchAll(/"name":"(\w+)"|"(\w+)":{"(?:type|const|\$ref)"/g)].map(
  ([, a, b]) => a ?? b,
)
const inForms =
  'challenge nostr_replacing nostr_passkey __proto__ saw days once back step search show from own'.split(' ')
const header = mixOf(latin1, ...pieces, 'app.example', 'https', 'text/html')
const anyHeaders = fc.record(
  {
    cookie: mixOf(latin1, member.cookie.slice(0, -9), 'nostr_nonce_', '__Host-nostr_auth=', '"', ';', ','),
    authorization: fc.oneof(
      fc
        .tuple(fc.constantFrom('Bearer ', 'Basic ', 'Nostr '), fc.oneof(header, jwt, fc.base64String()))
        .map((parts) => parts.join('')),
      damaged.map(nostrHeader),
    ),
    'x-forwarded-for': fc.oneof(
      header,
      fc.ipV6().map((ip) => `${ip}%eth0`),
    ),
    ...Object.fromEntries(
      'accept accept-language origin referer user-agent content-type x-forwarded-host x-forwarded-proto x-forwarded-uri'
        .split(' ')
        .map((name) => [name, header]),
    ),
  },
  { requiredKeys: [] },
)

/** Mostly the names that this route reads, since it may refuse a body that has any other. */
function requestTo(route, method) {
  const { schema } =
    spec.paths[specPathOf(route)]?.[method.toLowerCase()]?.requestBody?.content['application/json'] ?? {}
  const own = Object.keys(resolve(schema)?.properties ?? {})
  const names = fc.constantFrom(...(own.length > 0 ? own : [...inSpec, ...inForms]))
  const fields = fc
    .array(fc.tuple(names, text), { maxLength: 8 })
    .map((pairs) => String(new URLSearchParams(pairs)))
  const odd = fc.oneof(
    fc.uint8Array().map(Buffer.from),
    fc.constant(`{"event":${'['.repeat(30_000)}${']'.repeat(30_000)}}`),
  )
  const json = fc.dictionary(names, value).map(JSON.stringify)
  return fc.record({
    query: fields,
    payload: route.buttons ? fields : fc.oneof(fields, json, json, odd),
    part: fc.oneof(fc.constant(member.user.npub), header),
    headers: anyHeaders,
    hasCredentials: fc.constantFrom(true, true, true, false),
  })
}

async function signInAsManager() {
  const browser = await service.enrol(service.admin)
  const { nostr_confirm } = hiddenIn(await browser.open('account'))
  return { ...browser, nostr_confirm, granted: (await browser.grant()).access_token }
}

/** Counts the calls of an object's handlers. */
function countCalls(owner, names) {
  const counter = { calls: 0 }
  for (const name of names.filter((known) => owner[known])) {
    const handler = owner[name]
    owner[name] = (...args) => ++counter.calls && handler(...args)
  }
  return counter
}

t.test('no cookie, header, query or body causes a 500, in any handler', async (t) => {
  let manager = await signInAsManager()
  for (const route of service.app.routeTable) {
    const targets = [
      ...(route.buttons ? ['GET'] : [route.method].flat()).map((method) => ({ method, gate: route })),
      ...Object.entries(route.buttons ?? {}).map(([button, gate]) => ({ method: 'POST', gate, button })),
    ]
    for (const { method, gate, button } of targets.filter(({ method }) => method !== 'OPTIONS')) {
      const reached = countCalls(gate, ['handle', 'act', 'shows'])
      const statuses = new Set()
      const secret = () =>
        ({ operator: ADMIN_KEY, backend: API_KEY })[gate.who] ??
        (gate.by === "client's token" ? manager.granted : manager.tokens.access_token)
      async function isAnswered({ query, payload, part, headers, hasCredentials }) {
        const good = {
          cookie: `${manager.cookie}; ${headers.cookie}`,
          ...bearer(secret()),
          origin: BASE,
          'x-forwarded-proto': 'http',
          'x-forwarded-host': new URL(BASE).host,
        }
        const press = form({ do: button, nostr_confirm: manager.nostr_confirm, sure: 'yes', key: part })
        const isStep = button && !gate.act
        const { statusCode } = await service.app.inject({
          method: isStep ? 'GET' : method,
          url: `${specPathOf(route).replace(/{\w+}/g, encodeURIComponent(route.who === 'proxy' ? 'user' : part))}?${isStep ? `${form({ step: button })}&${press}&` : ''}${query}`,
          headers: { ...headers, ...(hasCredentials && good) },
          payload: method === 'GET' || isStep ? undefined : button ? `${press}&${payload}` : payload,
        })
        statuses.add(statusCode)
        if (!(await manager.isSignedIn())) manager = await signInAsManager()
        return statusCode < 500
      }
      const label = `${method} ${route.path} ${button ?? ''}`
      await t.resolves(
        fc.assert(fc.asyncProperty(requestTo(route, method), isAnswered), {
          seed: 27235,
          numRuns: route.path === 'login' ? 300 : 25,
        }),
        label,
      )
      // A proxy's route and a page judge the caller themselves, so only their answer shows that a request got through.
      const judgesItself = route.who === 'proxy' || (route.buttons && !button)
      t.ok(judgesItself ? statuses.has(200) : reached.calls > 0, `${label} was reached`)
    }
  }
  t.strictSame(
    service.logs.filter(({ level }) => level >= 50),
    [],
  )
})

t.test('no text makes a parser of events, keys, URLs or profiles throw', async (t) => {
  const text = mixOf(
    fc.string({ unit: 'binary' }),
    'https://',
    'npub1',
    'nostr:',
    newList().name,
    '<',
    '"',
    '\u202e',
  )
  const parses = (text, value) => {
    for (const parse of [parseNaddr, parseUrl, parseProfile, (text) => parseKey(text, 'npub')]) parse(text)
    const { name = '', picture = '' } = parseProfile(
      JSON.stringify({ name: text, picture: text, display_name: value }),
    )
    return !isEvent(value) && !/[<>\p{Cc}]/u.test(name) && !/[<>"]/.test(picture)
  }
  await holds(t, fc.property(text, fc.jsonValue(), parses), 2000)
  for (const start of ['https://', ' h\tttps:\\\\', '//', 'wss:'])
    t.equal(parseUrl(start + 'é'.repeat(301), APP), null)
  t.ok(parseUrl(`/${'a'.repeat(1000)}`, APP))
})
