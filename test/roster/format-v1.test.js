// Version 1 of the roster and of its export. A later release must still open these.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { formatExport, formatRoster, parseExport, parseRoster } from '../../dist/roster/format.js'
import { startApp } from '../helpers/app.js'
import { newUser } from '../helpers/events.js'
import { asManaged, managedSettings } from '../helpers/managed.js'
import { scratch } from '../helpers/system.js'

const [MEMBER, BLOCKED] = ['a', 'b'].map((digit) => digit.repeat(64))
const KEYS = [
  `{"pubkey":"${MEMBER}","member":{"roles":["editor"],"username":"Pal","note":"né"},"passkeys":[{"id":"0123456789abcdef","credential_id":"AQID","public_key":"pQECAyYgAQ","transports":["usb"],"created_at":1893450000}]}`,
  `{"pubkey":"${BLOCKED}","blocked":true}`,
]
const NAMES = `"usernames":[["pal","${MEMBER}"],["former","${BLOCKED}"]]`
// The secret of both links is "secret".
const LINK = '"hash":"K7gNU3sdo-OL0wNhqoVWhg","expires_at":1893459600'
const STORED = `{"version":1,"id":"00112233445566aa","revision":7,"history":["ffeeddccbbaa9988"],"passkey_links":[{"pubkey":"${MEMBER}",${LINK}}],"invitations":[{"id":"1111111111111111",${LINK},"roles":["writer"],"uses_left":2}],"key_count":2,${NAMES}}
${KEYS.join('\n')}
`
const EXPORT = `{"version":1,"id":"00112233445566aa","keys":[${KEYS}],${NAMES}}`

async function startWith(t, text) {
  const DATA_DIR = scratch(t)
  writeFileSync(join(DATA_DIR, 'roster-7.jsonl'), text)
  const { env, admin } = managedSettings(t)
  return { ...asManaged(await startApp(t, { ...env, DATA_DIR })), admin }
}

t.test('they open whole, and are written as version 4', async (t) => {
  const roster = await parseRoster(Buffer.from(STORED))
  t.equal(String(await formatRoster(roster)), STORED.replace('"version":1', '"version":4'))
  for (const one of [roster, await parseExport(EXPORT)])
    t.strictSame(JSON.parse(formatExport(one)), { ...JSON.parse(EXPORT), version: 4 })

  const service = await startWith(t, STORED)
  t.match(
    (await service.operate('GET', 'users')).body.users.filter(({ roles }) => !roles.includes('admin')),
    [
      { pubkey: MEMBER, username: 'Pal', roles: ['user', 'editor'], note: 'né', passkeys: 1 },
      { pubkey: BLOCKED, blocked: true },
    ],
  )
  t.equal((await service.call('POST', 'link', {}, '{"passkey_link":"secret"}')).status, 200)
  t.equal((await service.signWith(newUser(), { invitation: 'secret' })).status, 200)
  const { dataDir } = service.config
  t.strictSame(
    readdirSync(dataDir).filter((name) => name.startsWith('roster')),
    ['roster-8.jsonl'],
  )
  t.match(
    readFileSync(join(dataDir, 'roster-8.jsonl'), 'utf8'),
    /^{"version":4,"id":"00112233445566aa","revision":8,/,
  )
})

t.test('a damaged one, or one from a later release, stops the start', async (t) => {
  const damaged = {
    'not whole JSON': '',
    '1 of its 2 keys': STORED.slice(0, STORED.lastIndexOf('{')),
    'key number 2': STORED.slice(0, -9),
    '"blockd"': STORED.replace('blocked', 'blockd'),
    'later release': STORED.replace('"version":1', '"version":5'),
  }
  for (const [cause, text] of Object.entries(damaged))
    await t.rejects(startWith(t, text), { message: new RegExp(`roster-7.jsonl is damaged.*${cause}`) })
})

t.test('whatever an import accepts can be stored and read again', async (t) => {
  const paths = (value) =>
    value && typeof value === 'object'
      ? Object.keys(value).flatMap((name) => [[name], ...paths(value[name]).map((rest) => [name, ...rest])])
      : []
  async function isSafe(path, value) {
    const file = JSON.parse(EXPORT)
    path.slice(0, -1).reduce((at, name) => at[name], file)[path.at(-1)] = value
    const roster = await parseExport(JSON.stringify(file)).catch((error) => error)
    if (roster instanceof Error) return roster.constructor === Error
    return formatExport(await parseRoster(await formatRoster(roster))) === formatExport(roster)
  }
  const property = fc.asyncProperty(
    fc.constantFrom(...paths(JSON.parse(EXPORT))),
    fc.option(fc.jsonValue(), { nil: undefined }),
    isSafe,
  )
  await t.resolves(fc.assert(property, { seed: 27235, numRuns: 2000 }))
})

t.test('a full roster takes no member, and still takes blocks and passkeys', async (t) => {
  const more = Array.from(
    { length: 4999 },
    (_, index) => `{"pubkey":"${`${index}`.padStart(64, '0')}","member":{"roles":[]}}\n`,
  )
  const service = await startWith(t, STORED.replace('"key_count":2', '"key_count":5001') + more.join(''))
  t.match((await service.operate('PUT', `users/${newUser().npub}`, {})).body, {
    error: 'conflict',
    error_description: /5000/,
  })
  t.equal((await service.signWith(newUser(), { invitation: 'secret' })).outcome, 'conflict')
  t.equal((await service.operate('PUT', `users/${newUser().npub}/block`)).status, 204)
  t.equal((await service.operate('PUT', `users/${MEMBER}`, {})).status, 200)
  t.ok(await (await service.enrol(service.admin)).isSignedIn())
})

t.test('at most 5,000 invitations are open', async (t) => {
  const open = Array.from(
    { length: 4998 },
    (_, index) => `{"id":"${`${index}`.padStart(16, '0')}",${LINK},"roles":[],"uses_left":1},`,
  )
  const service = await startWith(t, STORED.replace('"invitations":[', `$&${open.join('')}`))
  const made = await Promise.all([1, 2].map(() => service.operate('POST', 'invitations', {})))
  t.strictSame(made.map(({ outcome }) => outcome).sort(), ['conflict', 'ok'])
})
