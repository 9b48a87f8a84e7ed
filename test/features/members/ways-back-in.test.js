// Everything that outlives a moment, against every way of taking access. The access is then given back, and the
// table says which of the older things work again.

import t from 'tap'
import { AccessPolicy } from '../../../dist/access/policy.js'
import { requireInReach } from '../../../dist/roster/changes/reach.js'
import { parseExport } from '../../../dist/roster/format.js'
import { BASE } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { cli } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { APP, checkAt } from '../../helpers/single-sign-on.js'
import { scratchFile, until } from '../../helpers/system.js'

const service = await startManaged(t, {
  rules: { passkey_sign_in: true, personal_token_roles: ['user'] },
  env: { RATE_LIMIT_PUBKEY: '0', VERIFIER: 'libsecp256k1' },
})
const { operate, call, clock, config } = service
const put = ({ npub }, fields) => operate('PUT', `users/${npub}`, { roles: ['admin'], ...fields })
const isOpen = async (fields) => (await call('POST', 'link', {}, JSON.stringify(fields))).status === 200
const secretIn = ({ body }) => /#([\da-f]{32})/.exec(body)[1]

/** A deputy manager, with one of everything. Each function says whether its thing works now. */
async function equip() {
  const user = newUser()
  const cameBy = await service.invite({ roles: ['coach'], uses: 5 })
  await service.signWith(user, { invitation: cameBy })
  await put(user, { roles: ['admin', 'coach'], until: clock.seconds() + 50 })
  await service.enrol(user)
  const browser = await service.enrol(user)
  const other = (await service.join()).user
  const grant = await browser.grant({ scope: 'openid offline_access' })
  const code = await browser.code()
  const token = /nauth_\w+/.exec(
    (await browser.submit('account', { do: 'create token', name: 'a', app: APP })).body,
  )[0]
  const invitation = secretIn(await browser.submit('members', { do: 'invite' }))
  const made = secretIn(
    await browser.submit('members', { do: 'recovery link', key: other.npub, sure: 'yes' }),
  )
  const [passkey_link, recovery_link] = [await service.linkFor(user), await service.recoveryFor(user)]
  const things = {
    cookie: () => browser.isSignedIn(),
    form: async () => (await browser.submit('members', { do: 'invite' })).status === 200,
    refresh: async () => (await service.refresh(browser.tokens.refresh_token)).status === 200,
    grant: async () => (await service.renew(grant.refresh_token)).status === 200,
    code: async () => (await service.exchange(code)).status === 200,
    token: async () => (await checkAt(service, APP, bearer(token))).status === 200,
    passkey: async () => (await service.useAlone(browser.passkey)).status === 200,
    'invitation by': () => isOpen({ invitation }),
    'link by': () => isOpen({ recovery_link: made }),
    'passkey link for': () => isOpen({ passkey_link }),
    'recovery link for': () => isOpen({ recovery_link }),
    async 'used invitation'() {
      await put(user, { roles: ['admin'] })
      const step = await service.beginAlone()
      const passkey = (await service.recover(await service.recoveryFor(user))).passkey
      const { cookie } = browserFrom(await step.finish(passkey.get(step.options)))
      const body = JSON.stringify({ invitation: cameBy })
      return (await call('POST', 'invitation', { origin: BASE, cookie }, body)).status === 204
    },
  }
  return { user, browser, recovery_link, things }
}
const browserFrom = ({ headers }) => ({ cookie: headers['set-cookie'].split(';')[0] })

const SESSIONS = ['cookie', 'form', 'refresh', 'grant', 'code']
const MADE_BY = ['invitation by', 'link by']
const MADE_FOR = ['passkey link for', 'recovery link for']

/** How access is taken and given back, and all that works afterwards. */
const TABLE = {
  nothing: [() => {}, [...SESSIONS, 'token', 'passkey', ...MADE_BY, ...MADE_FOR]],
  // A block suspends what the key itself holds, so that one which was a mistake costs nothing.
  block: [
    async ({ user }) => {
      for (const method of ['PUT', 'DELETE']) await operate(method, `users/${user.npub}/block`)
    },
    [...SESSIONS, 'token', 'passkey'],
  ],
  removal: [({ user }) => operate('DELETE', `users/${user.npub}`), ['passkey']],
  demotion: [({ user }) => put(user, { roles: [] }), [...SESSIONS, 'token', 'passkey', ...MADE_FOR]],
  'an end': [() => clock.advance(50), ['passkey']],
  'a sign-out': [({ user }) => operate('DELETE', `users/${user.npub}/sessions`), ['passkey', ...MADE_BY]],
  // Or a thief could keep the account's owner from recovering it.
  'their own sign-out': [
    ({ browser }) => service.logout(browser.tokens.access_token, { everywhere: true }),
    ['passkey', ...MADE_BY, ...MADE_FOR],
  ],
  'a recovery': [({ recovery_link }) => service.recover(recovery_link), []],
  // The link to replace a lost passkey is often sent before that is removed.
  "a passkey's removal": [removePasskey, MADE_FOR],
  "a passkey's removal, and then an older export": [
    async (deputy) => {
      const env = { DATA_DIR: config.dataDir }
      const backup = scratchFile(t, (await cli(t, ['roster', 'export'], env)).stdout)
      const id = await removePasskey(deputy)
      t.match((await cli(t, ['roster', 'import', backup], env)).stdout, `passkey ${id} was left out`)
    },
    [],
  ],
}

async function removePasskey({ user }) {
  const { id } = (await service.passkeysOf(user)).at(-1)
  await operate('DELETE', `users/${user.npub}/passkeys/${id}`)
  return id
}

for (const [name, [take, expected]] of Object.entries(TABLE))
  await t.test(`after ${name}`, async (t) => {
    const deputy = await equip()
    await take(deputy)
    await put(deputy.user, { until: null })
    const working = []
    for (const [thing, works] of Object.entries(deputy.things)) if (await works()) working.push(thing)
    t.strictSame(working, expected)
  })

t.test('a block in the access file revokes the links for that key', async (t) => {
  const { user, things } = await equip()
  await service.editFile({ blocked: [user.npub] })
  await until(() =>
    service.logs.some(({ action, pubkey }) => action === 'revoke link' && pubkey === user.pubkey),
  )
  await service.editFile({})
  for (const name of MADE_FOR) t.notOk(await things[name](), name)
})

t.test("a member's view shows their open links, which they cannot revoke themselves", async (t) => {
  const { user, browser, things } = await equip()
  const press = { do: 'revoke link', key: user.npub, id: 'recovery_links' }
  t.equal((await browser.submit('members', press)).status, 403)
  const manager = await service.enrol(service.admin)
  t.match(
    (await manager.open(`members?search=${user.npub}`)).body,
    /Open links.*Passkey link.*Revoke.*Recovery link.*Revoke/,
  )
  await manager.submit('members', press)
  t.strictSame([await things['passkey link for'](), await things['recovery link for']()], [true, false])
})

t.test("a thief's request that is under way is not saved after the passkey's removal", async (t) => {
  const { user } = await equip()
  const roster = await parseExport((await cli(t, ['roster', 'export'], { DATA_DIR: config.dataDir })).stdout)
  const policy = new AccessPolicy('nostr.invalid', clock).withRoster(roster)
  const actorWith = (passkey) => ({
    kind: 'user',
    pubkey: user.pubkey,
    signIn: { ...user, record: { passkey } },
  })
  const command = { pubkey: user.pubkey, openTo: ['user'] }
  requireInReach(policy, actorWith((await service.passkeysOf(user))[0].id), command)
  t.throws(() => requireInReach(policy, actorWith('0'.repeat(16)), command), { code: 'invalid_token' })
})

t.test('an invitation that makes a manager has one use, even if it was made with more', async (t) => {
  t.equal((await operate('POST', 'invitations', { roles: ['admin'], uses: 2 })).status, 400)
  const invitation = await service.invite({ roles: ['chair'], uses: 5 })
  await service.editFile({ manager_roles: ['admin', 'chair'] })
  t.equal((await service.signWith(newUser(), { invitation })).outcome, 'passkey_required')
  t.match((await service.signWith(newUser(), { invitation })).body.error_description, 'used up')
})
