// Version 2 of the roster and of its export. A later release must still open these.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { formatExport, formatRoster, parseExport, parseRoster } from '../../dist/roster/format.js'
import { BASE } from '../helpers/app.js'
import { startManaged } from '../helpers/managed.js'
import { checkAt } from '../helpers/single-sign-on.js'
import { scratch } from '../helpers/system.js'

const MEMBER = 'a'.repeat(64)
// The secret of both the token and the invitation is "secret".
const HASH = '"hash":"K7gNU3sdo-OL0wNhqoVWhg"'
const TIMES = '"created_at":1893450000,"expires_at":1893459600'
const KEY = `{"pubkey":"${MEMBER}","member":{"roles":[]},"passkeys":[{"id":"0123456789abcdef","credential_id":"AQID","public_key":"pQECAyYgAQ","transports":[],"created_at":1893450000,"name":"Phone"}],"tokens":[{"id":"2222222222222222","hash":"AQID","name":"bot","app":"https://app.example",${TIMES},"by_operator":true},{"id":"3333333333333333",${HASH},"name":"cron","app":"${BASE}",${TIMES},"passkey":"0123456789abcdef"}]}`
const STORED = `{"version":2,"id":"00112233445566aa","revision":7,"history":["ffeeddccbbaa9988"],"passkey_links":[],"invitations":[{"id":"1111111111111111",${HASH},"expires_at":1893459600,"roles":[],"note":"School","uses_left":2}],"key_count":1,"usernames":[]}
${KEY}
`
const EXPORT = `{"version":2,"id":"00112233445566aa","keys":[${KEY}],"usernames":[]}`
const rules = { personal_token_roles: ['user'] }

t.test('they open whole, and are written as version 4', async (t) => {
  const roster = await parseRoster(Buffer.from(STORED))
  t.equal(String(await formatRoster(roster)), STORED.replace('"version":2', '"version":4'))
  for (const one of [roster, await parseExport(EXPORT)])
    t.strictSame(JSON.parse(formatExport(one)), { ...JSON.parse(EXPORT), version: 4 })

  const DATA_DIR = scratch(t)
  writeFileSync(join(DATA_DIR, 'roster-7.jsonl'), STORED)
  const service = await startManaged(t, { rules, env: { DATA_DIR } })
  t.equal((await checkAt(service, BASE, { 'x-personal-token': 'secret' })).headers['x-auth-pubkey'], MEMBER)
  t.match(await service.passkeysOf({ npub: MEMBER }), [{ name: 'Phone' }])
  t.match((await service.operate('GET', 'invitations')).body.invitations, [{ note: 'School' }])
})
