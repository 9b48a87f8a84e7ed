import { readFileSync, writeFileSync } from 'node:fs'
import { nprofileEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { parse as parseClients } from '../../../dist/access/clients/parse-clients.js'
import { startApp } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { CALLBACK, yamlFile } from '../../helpers/provider.js'
import { cli } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { scratchFile, until } from '../../helpers/system.js'

const { npub, pubkey } = newUser()

t.test('a public identity is never a secret', async (t) => {
  const ACCESS_FILE = yamlFile(t, { default: 'deny', users: { [npub]: ['admin'] } })
  for (const setting of ['ADMIN_KEYS', 'API_KEYS']) {
    for (const text of [npub, `nostr:${npub}`, npub.toUpperCase(), nprofileEncode({ pubkey }), pubkey])
      await t.rejects(startApp(t, { ACCESS_FILE, [setting]: text }), new RegExp(`${setting}: .*public Nostr`))
  }
  t.throws(
    () => parseClients(`clients: {a: {secret: ${npub}, redirect_uris: ["${CALLBACK}"]}}`, '', {}),
    /public Nostr/,
  )
})

t.test('an admin key stops working once the policy lists it as a user', async (t) => {
  const ACCESS_FILE = scratchFile(t, 'default: deny')
  const { send } = await startApp(t, { ACCESS_FILE, ADMIN_KEYS: pubkey })
  const status = async () =>
    (await send('GET', `/auth/nostr/users/${npub}/sessions`, { headers: bearer(pubkey) })).status
  t.equal(await status(), 200)
  writeFileSync(ACCESS_FILE, `default: deny\nusers: {${npub}: []}`)
  t.ok(await until(async () => (await status()) === 401))
})

t.test('a misspelled ACCESS_FILE stops the start only if it names an access file', async (t) => {
  const ACESS_FILE = scratchFile(t, 'default: deny')
  await t.rejects(startApp(t, { ACESS_FILE }), /ACESS_FILE: names an access file/)
  t.match(await cli(t, ['doctor'], { ACESS_FILE }), { code: 1, stdout: /PROBLEM +ACESS_FILE/ })
  for (const other of ['/absent', scratchFile(t, 'GET / 200')])
    t.match((await startApp(t, { ACESS_FILE: other })).config.warnings, [/If you meant ACCESS_FILE/])
})

t.test('a line added to the example file lets that key in, or says how to', async (t) => {
  const example = readFileSync('docker/access.example.yaml', 'utf8')
  const { login } = await startApp(t, { ACCESS_FILE: scratchFile(t, `${example}  ${npub}: []\n`) })
  t.equal((await login()).status, 403)
  t.match(
    (await cli(t, ['whois', npub], { ACCESS_FILE: scratchFile(t, `${example}  ${npub}: []\n`) })).stdout,
    'gets in',
  )
  for (const text of [`${example}  - ${npub}`, `default: deny\nblocked:\n  ${npub}: []`])
    await t.rejects(startApp(t, { ACCESS_FILE: scratchFile(t, text) }), /under "users"/)
})
