// A passkey alone. Each test from the third on is one way in which someone would abuse it.

import { randomBytes } from 'node:crypto'
import { schnorr } from '@noble/curves/secp256k1.js'
import { decodeJwt } from 'jose'
import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newAuthenticator } from '../../helpers/authenticator.js'
import { newUser } from '../../helpers/events.js'
import { asManaged, startManaged } from '../../helpers/managed.js'
import { CLIENTS, yamlFile } from '../../helpers/provider.js'
import { startReceiver } from '../../helpers/receiver.js'
import { startRedis } from '../../helpers/redis.js'
import { cli, outcomes } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { checkAt } from '../../helpers/single-sign-on.js'
import { needs, scratchFile, until } from '../../helpers/system.js'

const rules = { passkey_sign_in: true, personal_token_roles: ['user'] }
const startKeyless = (t, options) => startManaged(t, { ...options, rules: { ...rules, ...options?.rules } })
const rowOf = async ({ operate }, { npub }) =>
  (await operate('GET', 'users')).body.users.find((user) => user.npub === npub)
const linkIn = ({ body }) => /data-copy="[^#]*#(.*?)"/.exec(body)?.[1]
async function addMember(service, roles = []) {
  const user = newUser()
  await service.operate('PUT', `users/${user.npub}`, { roles })
  return user
}

testOnBothStores(
  t,
  'someone joins, signs in again, and is keyless wherever they are described',
  async (t, start) => {
    const clients = {
      git: { ...CLIENTS.git, profile: ['name'], claims: { keyless: 'no' } },
      staff: { ...CLIENTS.staff, roles: ['coach'] },
    }
    const service = await startKeyless(t, {
      start,
      env: { FORWARD_JWT: 'true', CLIENTS_FILE: yamlFile(t, { clients }) },
    })
    const browser = await service.join(await service.invite({ roles: ['coach'] }), ' Zoë <b> ')
    const { user, passkey, tokens } = browser
    t.ok(schnorr.utils.lift_x(BigInt(`0x${user.pubkey}`)))
    const again = await service.useAlone(passkey)
    t.match(decodeJwt(again.body.access_token), {
      sub: user.pubkey,
      amr: ['pop', 'mfa'],
      roles: ['user', 'coach'],
    })

    async function descriptionsOf(browser) {
      const grant = await browser.grant({ scope: 'openid profile' })
      const { token } = (
        await service.operate('POST', `users/${browser.user.npub}/tokens`, { app: BASE, name: 'a' })
      ).body
      const jwt = (await checkAt(service, BASE, { cookie: browser.cookie })).headers['x-auth-jwt']
      const answers = [
        service.userinfo(grant.access_token),
        service.introspect(grant.access_token),
        service.introspect(token),
        browser.open('me'),
      ]
      return [
        ...[browser.tokens.access_token, grant.access_token, grant.id_token, jwt].map(decodeJwt),
        ...(await Promise.all(answers)).map(({ body }) => body),
        await rowOf(service, browser.user),
      ]
    }
    t.strictSame(
      (await descriptionsOf(browser)).map(({ keyless }) => keyless),
      Array(9).fill(true),
    )
    t.notOk(
      (await descriptionsOf(await service.signIn(await addMember(service)))).some((one) => 'keyless' in one),
    )
    const names = ['git', 'staff'].map(
      async (client_id) => (await browser.grant({ client_id, scope: 'openid profile' })).claims.name,
    )
    t.match(
      await Promise.all(names),
      [/^Zoë <b>$/, /^npub1/],
      'only a client that takes profile names gets theirs',
    )
    t.notMatch(
      (await browser.open('account')).body.replace(/<(style|script).*?<\/\1>/gs, ''),
      /npub|signer|relay|public key/,
    )
    t.equal((await service.operate('POST', `users/${user.npub}/passkey-link`)).status, 409)

    const begun = await service.beginAlone()
    await service.editFile({ passkey_sign_in: false })
    t.strictSame(
      await outcomes([
        service.beginAlone(),
        begun.finish(passkey.get(begun.options)),
        service.operate('POST', `users/${user.npub}/recovery-link`),
        service.call('GET', 'recovery'),
      ]),
      { access_denied: 3, 403: 1 },
    )
    t.match((await service.me(tokens.access_token)).body, { keyless: true })
  },
)

testOnBothStores(
  t,
  'of two who race for the last use, one joins whole and the other not at all',
  async (t, start) => {
    const service = await startKeyless(t, { start })
    const invitation = await service.invite({})
    const passkeys = [newAuthenticator(BASE), newAuthenticator(BASE)]
    const steps = await Promise.all(passkeys.map(() => service.beginAlone({ invitation, name: 'Racer' })))
    t.strictSame(
      await outcomes(steps.map((step, index) => step.finish(passkeys[index].create(step.options)))),
      { ok: 1, invalid_grant: 1 },
    )
    t.strictSame(await outcomes(passkeys.map((passkey) => service.useAlone(passkey))), {
      ok: 1,
      invalid_grant: 1,
    })
    t.equal((await service.operate('GET', 'users')).body.users.length, 2)
  },
)

t.test(
  "a stranger with a leaked invitation becomes no manager, picks no id, and takes nobody's passkey",
  async (t) => {
    const service = await startKeyless(t)
    const rawId = randomBytes(32)
    const victim = await service.join(undefined, 'Victim', newAuthenticator(BASE, { rawId }))
    await t.rejects(service.join(await service.invite({ roles: ['admin'] })), /makes a manager/)
    await t.rejects(
      service.join(undefined, 'Victim', newAuthenticator(BASE, { rawId })),
      /another account has it/,
    )
    t.equal((await service.useAlone(newAuthenticator(BASE, { rawId }))).outcome, 'invalid_grant')

    const [passkey, invitation] = [
      newAuthenticator(BASE),
      await service.invite({ roles: ['coach'], uses: 5 }),
    ]
    const step = await service.beginAlone({ invitation, name: 'A' })
    const credential = passkey.create(step.options)
    t.equal(
      (await step.finish(credential, { invitation: await service.invite({}) })).status,
      400,
      'a challenge is for one link',
    )
    t.not((await step.finish(credential, { pubkey: victim.user.pubkey })).body.pubkey, victim.user.pubkey)
    t.match(
      (await step.finish(credential)).body,
      { error: 'invalid_grant', progress: 'passkey_saved' },
      'sent again, it makes no second member',
    )

    const late = await service.beginAlone({ invitation, name: 'B' })
    await service.editFile({ manager_roles: ['admin', 'coach'] })
    t.equal(
      (await late.finish(newAuthenticator(BASE).create(late.options))).status,
      403,
      'a role is judged when it is used',
    )
  },
)

t.test('a member who is blocked or removed does not get in, and stays keyless', async (t) => {
  const service = await startKeyless(t)
  const { user, passkey } = await service.join()
  const recovery = await service.recoveryFor(user)
  await service.operate('PUT', `users/${user.npub}/block`)
  t.match((await service.useAlone(passkey)).body, {
    error: 'access_denied',
    keyless: true,
    error_description: /^Your account/,
  })
  await t.rejects(service.recover(recovery), /withdrawn/)
  t.equal((await service.operate('POST', `users/${user.npub}/recovery-link`)).status, 409)
  await service.operate('DELETE', `users/${user.npub}/block`)
  await service.operate('DELETE', `users/${user.npub}`)
  t.equal((await service.useAlone(passkey)).status, 403)
  t.equal(
    (await service.useAlone(passkey, { invitation: await service.invite({}) })).body.pubkey,
    user.pubkey,
    'a former member comes back as themself',
  )
  await t.rejects(service.recover(recovery), /withdrawn/, 'and a link from before does not')
})

t.test('a deputy recovers only a keyless member, and only while both stay what they were', async (t) => {
  const service = await startKeyless(t)
  const deputy = await service.enrol(await addMember(service, ['admin']))
  const make = ({ npub }) => deputy.submit('members', { do: 'recovery link', key: npub, sure: 'yes' })
  const [one, two, three] = [await service.join(), await service.join(), await service.join()]
  t.equal((await make(await addMember(service))).status, 403)
  const links = [linkIn(await make(one.user)), linkIn(await make(two.user)), linkIn(await make(three.user))]
  t.equal((await service.recover(links[0])).user.pubkey, one.user.pubkey)
  await service.editFile({ users: { [two.user.npub]: ['admin'] } })
  await t.rejects(service.recover(links[1]), /withdrawn/)
  for (const roles of [[], ['admin']]) await service.operate('PUT', `users/${deputy.user.npub}`, { roles })
  await t.rejects(service.recover(links[2]), /withdrawn/)
})

t.test('a deputy with a last day cannot take over a manager who stays longer', async (t) => {
  const service = await startKeyless(t)
  const [deputy, { user }] = [await service.enrol(await addMember(service, ['admin'])), await service.join()]
  const until = service.clock.seconds() + 1000
  await service.operate('PUT', `users/${deputy.user.npub}`, { roles: ['admin'], until })
  const statuses = []
  for (const end of [until + 1, until]) {
    await service.operate('PUT', `users/${user.npub}`, { roles: ['admin'], until: end })
    statuses.push(
      (await deputy.submit('members', { do: 'recovery link', key: user.npub, sure: 'yes' })).status,
    )
  }
  t.strictSame(statuses, [403, 200])
})

t.test("a recovery takes nobody's passkey, and ends sessions that had none", async (t) => {
  const service = await startKeyless(t)
  const [user, rawId] = [await addMember(service), randomBytes(32)]
  await service.join(undefined, 'Victim', newAuthenticator(BASE, { rawId }))
  await service.signIn(user)
  const link = await service.recoveryFor(user)
  await t.rejects(service.recover(link, newAuthenticator(BASE, { rawId })), /another account has it/)
  await service.recover(link)
  t.equal((await service.operate('GET', `users/${user.npub}/sessions`)).body.sessions.length, 1)
})

t.test("a recovery shuts out a Nostr key's thief, and whoever has its signatures", async (t) => {
  const receiver = await startReceiver(t)
  const service = await startKeyless(t, {
    env: {
      CLIENTS_FILE: yamlFile(t, {
        clients: { git: { ...CLIENTS.git, backchannel_logout_uri: receiver.url } },
      }),
    },
  })
  const user = await addMember(service, ['coach'])
  const thief = await service.enrol(user)
  const { sid } = (await thief.grant()).claims
  const { token } = (await service.operate('POST', `users/${user.npub}/tokens`, { app: BASE, name: 'a' }))
    .body
  const passkey_link = await service.linkFor(user)
  const [replaced, link] = [await service.recoveryFor(user), await service.recoveryFor(user)]
  await t.rejects(service.recover(replaced), /replaced/)
  const failing = await service.beginAlone({ recovery_link: link })
  t.match(failing.options, {
    excludeCredentials: undefined,
    authenticatorSelection: { residentKey: 'required' },
  })
  t.equal((await failing.finish(thief.passkey.get(failing.options))).status, 400)
  t.equal((await service.useAlone(thief.passkey)).status, 200, 'a failed attempt changes nothing')

  const owner = await service.recover(link)
  t.match(decodeJwt(owner.tokens.access_token), { sub: user.pubkey, keyless: true, roles: ['user', 'coach'] })
  t.ok(await until(() => receiver.got.some((told) => told.sid === sid)))
  const theirs = [
    thief.open('me'),
    service.useAlone(thief.passkey),
    checkAt(service, BASE, bearer(token)),
    service.begin(user, { passkey_link }),
    service.beginAlone({ recovery_link: link }),
  ]
  t.strictSame(
    (await Promise.all(theirs)).map(({ status }) => status),
    [401, 400, 401, 400, 400],
  )
  t.ok(
    await (await service.usePasskey({ user, passkey: owner.passkey })).isSignedIn(),
    'a signature and then the passkey still work',
  )
  await service.operate('DELETE', `users/${user.npub}/passkeys/${(await service.passkeysOf(user))[0].id}`)
  const late = await service.recoveryFor(user)
  service.clock.advance(86_400)
  await t.rejects(service.recover(late), /expired/)
  await service.editFile({ passkey_sign_in: undefined, manager_roles: undefined })
  t.equal(
    (await service.login({ user })).outcome,
    'passkey_required',
    'with no passkey and no line, it is still guarded',
  )
})

t.test('a copied site cannot use an answer, nor can anyone use one twice', async (t) => {
  const service = await startKeyless(t)
  const { passkey } = await service.join()
  for (const slip of [
    { origin: 'https://copy.example' },
    { rpId: 'copy.example' },
    { flags: 1 },
    { crossOrigin: true },
  ])
    t.equal((await service.useAlone(passkey, {}, slip)).outcome, 'invalid_grant', JSON.stringify(slip))
  t.equal((await service.call('POST', 'passkey-options', { origin: 'https://copy.example' })).status, 403)
  const [step, other] = [await service.beginAlone(), await service.beginAlone()]
  const answer = passkey.get(step.options)
  t.strictSame(
    [
      (await other.finish(answer)).status,
      (await step.finish(answer)).status,
      (await step.finish(answer)).status,
    ],
    [400, 200, 400],
  )
})

t.test(
  'a stale replica honours a recovery at once, and beginning stores nothing',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t)
    const service = await startKeyless(t, { env: { REDIS_URL: redis.url } })
    const stale = asManaged(
      await startApp(
        t,
        { ...service.env, REDIS_URL: redis.url, DATA_DIR: service.config.dataDir },
        service.clock,
      ),
    )
    const { user, passkey } = await service.join()
    const link = await service.recoveryFor(user)
    const kept = async () =>
      (await redis.call('keys', '*')).filter((key) => !/limit:|signer|outbox/.test(key)).sort()
    const before = await kept()
    const steps = await Promise.all([service, stale].map((one) => one.beginAlone({ recovery_link: link })))
    t.strictSame(await kept(), before)
    t.strictSame(
      await outcomes(steps.map((step) => step.finish(newAuthenticator(BASE).create(step.options)))),
      { ok: 1, invalid_grant: 1 },
    )
    t.equal((await stale.useAlone(passkey)).status, 400)
  },
)

t.test('an older export undoes no recovery, and a shared id signs nobody in', async (t) => {
  const service = await startKeyless(t)
  const command = (...args) =>
    cli(t, ['roster', ...args], { ...service.env, DATA_DIR: service.config.dataDir })
  const load = (file) => command('import', scratchFile(t, JSON.stringify(file)))
  const [thief, other] = [
    await service.enrol(await addMember(service)),
    await service.enrol(await addMember(service)),
  ]
  const old = JSON.parse((await command('export')).stdout)
  const owner = await service.recover(await service.recoveryFor(thief.user))
  const sharing = (file, index) => ({
    ...file,
    // Only a file from another roster brings passkeys.
    id: 'f'.repeat(16),
    keys: [
      ...file.keys,
      { pubkey: 'a'.repeat(64), member: { roles: [] }, passkeys: file.keys[index].passkeys },
    ],
  })
  t.match(await load(sharing(JSON.parse((await command('export')).stdout), 0)), {
    code: 1,
    stderr: /would share a passkey/,
  })
  t.match(await load(sharing(old, 1)), { code: 0 })
  const statuses = await Promise.all(
    [thief, owner, other].map(async ({ passkey }) => (await service.useAlone(passkey)).status),
  )
  t.strictSame(statuses, [400, 200, 400])
  t.match(await rowOf(service, thief.user), { keyless: true })
  t.ok(await (await service.usePasskey(other)).isSignedIn())
})
