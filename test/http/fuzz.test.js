// Every parser that a stranger's bytes reach. docs/security.md lists them.

import fc from 'fast-check'
import t from 'tap'
import { isEvent } from '../../dist/nostr/event.js'
import { parseKey, parseNaddr } from '../../dist/nostr/nip19.js'
import { parseProfile } from '../../dist/nostr/profile-text.js'
import { parseUrl } from '../../dist/text.js'
import { newList } from '../helpers/lists.js'
import { spec } from '../helpers/openapi.js'
import { CALLBACK, startProvider, yamlFile } from '../helpers/provider.js'
import { API_KEY } from '../helpers/session-calls.js'
import { APP, SINGLE_SIGN_ON } from '../helpers/single-sign-on.js'

const holds = (t, property, numRuns) => t.resolves(async () => fc.assert(property, { seed: 27235, numRuns }))
const latin1 = fc.string({ unit: fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)) })
const mixOf = (other, ...pieces) =>
  fc.array(fc.oneof(other, fc.constantFrom(...pieces)), { maxLength: 4 }).map((parts) => parts.join(''))

t.test('no cookie, header, query or body causes a 500 on any route', async (t) => {
  const provider = await startProvider(t, {
    ACCESS_FILE: yamlFile(t, { default: 'allow', manager_roles: ['admin'] }),
    ...SINGLE_SIGN_ON,
    ADMIN_KEYS: API_KEY,
    RATE_LIMIT_IP: '0',
    RATE_LIMIT_PUBKEY: '0',
    TRUST_PROXY: '127.0.0.1',
  })
  const { cookie, user } = await provider.signIn()
  const { access_token, id_token, refresh_token } = await (await provider.signIn()).grant()
  const pieces = [
    APP,
    `${APP}/`,
    CALLBACK,
    'git',
    'code',
    'openid',
    'none',
    'S256',
    'refresh_token',
    '%',
    '%zz',
    '//',
    '@',
    user.npub,
    access_token,
    id_token,
    refresh_token,
  ]
  const text = mixOf(fc.string({ unit: 'binary' }), ...pieces)
  const names = fc.constantFrom(
    ...new Set(
      [...JSON.stringify(spec).matchAll(/"name":"(\w+)"|"(\w+)":{"(?:type|const)"/g)].map(
        ([, a, b]) => a ?? b,
      ),
    ),
    ...['challenge', 'nostr_confirm', 'nostr_replacing', '__proto__'],
  )
  const fields = fc.array(fc.tuple(names, text), { maxLength: 8 })
  const query = fields.map((pairs) => String(new URLSearchParams(pairs)))
  const payload = fc.oneof(
    query,
    fc.dictionary(names, fc.oneof(text, fc.jsonValue())).map(JSON.stringify),
    fc.uint8Array().map(Buffer.from),
  )
  const header = mixOf(latin1, ...pieces, 'app.example', 'https', 'text/html')
  const headers = fc.record(
    {
      cookie: mixOf(
        latin1,
        `${cookie};`,
        cookie.slice(0, -9),
        'nostr_nonce_',
        '__Host-nostr_auth=',
        '"',
        ';',
        ',',
      ),
      authorization: fc
        .tuple(fc.constantFrom('Bearer ', 'Basic ', 'Nostr '), fc.oneof(header, fc.constant(API_KEY)))
        .map((parts) => parts.join('')),
      ...Object.fromEntries(
        [
          'accept',
          'origin',
          'referer',
          'user-agent',
          ...['for', 'host', 'proto', 'uri'].map((name) => `x-forwarded-${name}`),
        ].map((name) => [name, header]),
      ),
    },
    { requiredKeys: [] },
  )
  const routes = Object.entries(spec.paths).flatMap(([path, item]) =>
    ['get', 'post', 'put', 'delete']
      .filter((method) => item[method])
      .map((method) => [method.toUpperCase(), path]),
  )
  const answered = async ([method, path], part, query, headers, payload) => {
    const url = `${path.replace(/{\w+}/g, encodeURIComponent(part))}?${query}`
    const { statusCode } = await provider.app.inject({
      method,
      url,
      headers,
      payload: method === 'GET' ? undefined : payload,
    })
    return statusCode < 500
  }
  await holds(
    t,
    fc.asyncProperty(fc.constantFrom(...routes), header, query, headers, payload, answered),
    3000,
  )
  t.notOk(provider.logs.some(({ level }) => level >= 50))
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
