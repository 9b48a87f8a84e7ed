// Version 2 of the roster and of its export. A later release must still open these.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { formatExport, formatRoster, parseExport, parseRoster } from '../../dist/roster/format.js'
import { BASE } from '../helpers/app.js'
import { startManaged } from '../helpers/managed.js'
import { copyIn } from '../helpers/replicas.js'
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

t.test('they open whole, and are written the same', async (t) => {
  const roster = await parseRoster(Buffer.from(STORED))
  t.equal(String(await formatRoster(roster)), STORED)
  for (const one of [roster, await parseExport(EXPORT)])
    t.strictSame(JSON.parse(formatExport(one)), JSON.parse(EXPORT))

  const DATA_DIR = scratch(t)
  writeFileSync(join(DATA_DIR, 'roster-7.jsonl'), STORED)
  const service = await startManaged(t, { rules, env: { DATA_DIR } })
  t.equal((await checkAt(service, BASE, { 'x-personal-token': 'secret' })).headers['x-auth-pubkey'], MEMBER)
  t.match(await service.passkeysOf({ npub: MEMBER }), [{ name: 'Phone' }])
  t.match((await service.operate('GET', 'invitations')).body.invitations, [{ note: 'School' }])
})

t.test('a roster is version 1 for as long as it holds nothing of version 2', async (t) => {
  const { operate, enrol, admin, invite, passkeysOf, config } = await startManaged(t, { rules })
  const versions = []
  async function after(change) {
    const result = await change
    versions.push(
      JSON.parse(readFileSync(copyIn({ DATA_DIR: config.dataDir }), 'utf8').split('\n')[0]).version,
    )
    return result
  }
  const browser = await after(enrol(admin))
  await after(browser.submit('members', { do: 'invite', note: '' }))
  const token = await after(operate('POST', `users/${admin.npub}/tokens`, { app: BASE, name: 'a' }))
  await after(operate('DELETE', `users/${admin.npub}/tokens/${token.body.id}`))
  const [{ id }] = await passkeysOf(admin)
  for (const name of ['Phone', '']) await after(browser.submit('account', { do: 'rename passkey', id, name }))
  await after(invite({ note: 'a' }))
  t.strictSame(versions, [1, 1, 2, 1, 2, 1, 2])
})
