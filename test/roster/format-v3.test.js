// Version 3 of the roster and of its export. A later release must still open these.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { formatExport, formatRoster, parseExport, parseRoster } from '../../dist/roster/format.js'
import { startManaged } from '../helpers/managed.js'
import { scratch } from '../helpers/system.js'

const [GUEST, FORMER] = ['a', 'b'].map((digit) => digit.repeat(64))
// The secret of both links is "secret".
const LINK = '"hash":"K7gNU3sdo-OL0wNhqoVWhg","expires_at":1893459600'
const KEYS = [
  `{"pubkey":"${GUEST}","member":{"roles":["board"],"name":"Gästin","until":1900000000},"keyless":true}`,
  `{"pubkey":"${FORMER}","member":{"roles":[],"until":1800000000,"ended":true}}`,
]
const RESTRICTIONS = '"restrictions":[["git",["board"]]]'
const INVITATION = `{"id":"1111111111111111",${LINK},"roles":[],"name":"Neu","member_until":1900000000,"created_at":1893450000,"batch":"2222222222222222","uses_left":1}`
const STORED = `{"version":3,"id":"00112233445566aa","revision":7,"history":["ffeeddccbbaa9988"],"passkey_links":[],"invitations":[${INVITATION}],"recovery_links":[{"pubkey":"${GUEST}",${LINK}}],"key_count":2,"usernames":[],${RESTRICTIONS}}
${KEYS.join('\n')}
`
const EXPORT = `{"version":3,"id":"00112233445566aa","keys":[${KEYS}],"usernames":[],${RESTRICTIONS}}`
const rules = { passkey_sign_in: true }

t.test('they open whole, and are written as version 4', async (t) => {
  const roster = await parseRoster(Buffer.from(STORED))
  t.equal(String(await formatRoster(roster)), STORED.replace('"version":3', '"version":4'))
  for (const one of [roster, await parseExport(EXPORT)])
    t.strictSame(JSON.parse(formatExport(one)), { ...JSON.parse(EXPORT), version: 4 })

  const DATA_DIR = scratch(t)
  writeFileSync(join(DATA_DIR, 'roster-7.jsonl'), STORED)
  const { operate, recover } = await startManaged(t, { rules, env: { DATA_DIR } })
  const { users } = (await operate('GET', 'users')).body
  t.match(
    [GUEST, FORMER].map((key) => users.find(({ pubkey }) => pubkey === key)),
    [
      { name: 'Gästin', until: 1900000000, keyless: true, roles: ['user', 'board'] },
      { until: 1800000000, roles: { length: 0 } },
    ],
  )
  t.match((await operate('GET', 'invitations')).body.invitations, [{ name: 'Neu', member_until: 1900000000 }])
  t.match(
    (await operate('GET', 'app-roles')).body.apps.find(({ app }) => app === 'git'),
    { restricted_to: ['board'] },
  )
  t.equal((await recover('secret')).user.pubkey, GUEST)
})
