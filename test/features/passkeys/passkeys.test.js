import { decodeJwt } from 'jose'
import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newAuthenticator } from '../../helpers/authenticator.js'
import { newUser } from '../../helpers/events.js'
import { newList } from '../../helpers/lists.js'
import { ADMIN_KEY, asManaged, managedSettings, startManaged } from '../../helpers/managed.js'
import { CLIENTS, yamlFile } from '../../helpers/provider.js'
import { APP, checkAt, handOver, SINGLE_SIGN_ON } from '../../helpers/single-sign-on.js'
import { freePort, scratchFile } from '../../helpers/system.js'

testOnBothStores(
  t,
  'a link and a signature create a passkey, which then opens everything',
  async (t, start) => {
    const METRICS_PORT = `${await freePort()}`
    const service = await startManaged(t, { start, env: { METRICS_PORT }, rules: { default: 'allow' } })
    const { admin } = service
    t.match(await service.begin(admin), {
      status: 403,
      options: undefined,
      body: { error: 'passkey_required', error_description: /ask.*passkey link/i },
    })

    const first = await service.enrol(admin)
    const changes = () =>
      service.logs.filter(({ msg }) => msg === 'Roster changed.').map(({ action }) => action)
    t.strictSame(changes(), ['make passkey link', 'add passkey'])
    const browser = await service.usePasskey(first)
    t.equal(changes().length, 2, 'a sign-in writes no roster')

    const grant = await browser.grant({ scope: 'openid offline_access' })
    const renewed = (await service.renew(grant.refresh_token)).body
    const { cookie } = await (await handOver(service, browser)).finish()
    t.match(await checkAt(service, APP, { cookie }), {
      status: 200,
      headers: { 'x-auth-roles': 'user,admin' },
    })
    const tokens = [
      browser.tokens.access_token,
      (await service.refresh(browser.tokens.refresh_token)).body.access_token,
      (await browser.open('me')).body.access_token,
      ...[grant, renewed].flatMap(({ access_token, id_token }) => [access_token, id_token]),
    ]
    for (const token of tokens) t.ok(decodeJwt(token).amr.includes('mfa'))
    const plain = await service.signIn()
    for (const token of [plain.tokens.access_token, (await plain.grant()).id_token])
      t.notOk('amr' in decodeJwt(token))

    await (await service.begin(admin)).finish({})
    const [{ id }] = await service.passkeysOf(admin)
    t.equal((await service.operate('DELETE', `users/${admin.npub}/passkeys/${id}`)).status, 204)
    t.equal(
      (await service.renew(grant.refresh_token)).outcome,
      'invalid_grant',
      'its removal ends an offline grant',
    )
    t.strictSame((await service.operate('GET', `users/${admin.npub}/sessions`)).body.sessions, [])
    const metrics = await (await fetch(`http://localhost:${METRICS_PORT}/metrics`)).text()
    t.strictSame(metrics.match(/(?<=^nostr_auth_passkeys_total{event=).*/gm), [
      '"sign_in"} 2',
      '"refusal"} 1',
      '"addition"} 1',
      '"removal"} 1',
    ])
  },
)

t.test('synced passkeys and security keys work, and any attestation is dropped unread', async (t) => {
  const service = await startManaged(t)
  for (const kind of [{ alg: 'EdDSA' }, { alg: 'RS256', counts: true }]) {
    const browser = await service.enrol(service.admin, newAuthenticator(BASE, kind))
    t.ok(await (await service.usePasskey(await service.usePasskey(browser))).isSignedIn())
  }
  const step = await service.begin(service.admin, { passkey_link: await service.linkFor(service.admin) })
  t.match(step.options, {
    attestation: 'none',
    rp: { id: 'localhost' },
    authenticatorSelection: { userVerification: 'required' },
  })
  const attestation = [
    'packed',
    new Map([
      ['alg', -7],
      ['sig', Buffer.alloc(8)],
      ['x5c', [Buffer.from('not a certificate')]],
    ]),
  ]
  t.equal((await step.finish(newAuthenticator(BASE).create(step.options, { attestation }))).status, 200)
})

const SLIPS = {
  'another origin': [{ origin: 'http://localhost:8099' }, /another site/],
  'another relying party': [{ rpId: 'example.com' }, /another site/],
  'a frame': [{ crossOrigin: true }, /another site/],
  'no user verification': [{ flags: 0b001 }, /PIN/],
  'no user presence': [{ flags: 0b100 }, /not valid/],
  'another challenge': [{ challenge: 'other' }, /another tab or browser/],
  'the other ceremony': [{ type: 'webauthn.other' }, /not valid/],
}

testOnBothStores(t, 'an answer that is wrong in one way is refused, and loses nothing', async (t, start) => {
  const service = await startManaged(t, { start, rules: { default: 'allow' } })
  const { admin, clock } = service
  const passkey = newAuthenticator(BASE)
  const stranger = await service.enrol(newUser())
  for (const ceremony of ['create', 'get']) {
    const fields = ceremony === 'create' ? { passkey_link: await service.linkFor(admin) } : {}
    const step = await service.begin(admin, fields)
    for (const [name, [slip, cause]] of Object.entries(SLIPS))
      t.match(
        (await step.finish(passkey[ceremony](step.options, slip))).body,
        { error: 'invalid_grant', error_description: cause },
        `${ceremony}: ${name}`,
      )
    const good = passkey[ceremony](step.options)
    t.equal(
      (await (await service.begin(admin, fields)).finish(good)).status,
      400,
      "another browser's challenge",
    )
    t.equal((await step.finish(good, { headers: { cookie: '' } })).status, 400, 'no cookie')
    t.equal((await step.finish(good, { headers: { origin: APP } })).status, 403, 'sent from an app')
    const raced = await Promise.all([step.finish(good), step.finish(good)])
    t.strictSame(raced.map(({ status }) => status).sort(), [200, 400], 'once')
  }

  const step = await service.begin(admin)
  t.match(
    (await step.finish(stranger.passkey.get(step.options))).body.error_description,
    /not one of this key/,
  )
  const good = passkey.get(step.options)
  const { signature } = stranger.passkey.get(step.options).response
  t.equal(
    (await step.finish({ ...good, response: { ...good.response, signature } })).status,
    400,
    "another's signature",
  )
  t.equal(
    (await step.finish(newAuthenticator(BASE).create(step.options))).status,
    400,
    'a new passkey in its place',
  )
  const slow = await service.begin(admin)
  clock.advance(599)
  t.equal((await slow.finish(passkey.get(slow.options))).status, 200, 'it outlasts the prompt')
  clock.advance(1)
  t.match((await step.finish(good)).body.error_description, /over 10 minutes/)
  t.equal((await service.passkeysOf(admin)).length, 1)
})

t.test('a link works once, within an hour, for its key, until a newer one', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const { admin, clock } = service
  const describe = async (passkey_link) =>
    (await service.call('POST', 'link', {}, JSON.stringify({ passkey_link }))).outcome
  const old = await service.linkFor(admin)
  const begun = await service.begin(admin, { passkey_link: old })
  const passkey_link = await service.linkFor(admin)
  t.equal(
    (await begun.finish(newAuthenticator(BASE).create(begun.options))).outcome,
    'invalid_grant',
    'replaced',
  )
  t.match((await service.begin(newUser(), { passkey_link })).body.error_description, /for another key/)
  t.strictSame(
    [await describe(old), await describe(passkey_link), await describe(passkey_link)],
    ['invalid_grant', 'ok', 'ok'],
  )

  const steps = [await service.begin(admin, { passkey_link }), await service.begin(admin, { passkey_link })]
  const raced = await Promise.all(
    steps.map((step) => step.finish(newAuthenticator(BASE).create(step.options))),
  )
  t.strictSame(raced.map(({ status }) => status).sort(), [200, 400])
  const late = await service.linkFor(admin)
  clock.advance(3600)
  t.equal(await describe(late), 'invalid_grant')
  t.notMatch(JSON.stringify(service.logs), new RegExp([old, passkey_link, late].join('|')))
})

t.test('the account page adds a passkey within 5 minutes of one, up to 10, and keeps the last', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const { admin, clock } = service
  t.notOk((await (await service.signIn()).beginAdding()).options, 'a signature adds none')
  const first = await service.enrol(admin)
  const [{ id }] = await service.passkeysOf(admin)
  t.equal((await first.submit('account', { do: 'remove passkey', id })).status, 409)

  clock.advance(200)
  const slow = await first.beginAdding()
  clock.advance(101)
  t.equal((await slow.finish(newAuthenticator(BASE).create(slow.options))).status, 400)
  t.match(await first.beginAdding(), { status: 403, body: /Use your passkey.*Sign in again/ })

  const browser = await service.usePasskey(first)
  for (let count = 1; count < 10; count++) {
    const step = await browser.beginAdding()
    t.equal((await step.finish(newAuthenticator(BASE).create(step.options))).status, 204)
  }
  t.equal((await browser.beginAdding()).status, 409)
  const newest = await service.enrol(admin)
  const ids = (await service.passkeysOf(admin)).map((passkey) => passkey.id)
  t.strictSame(
    [ids.length, ids.includes(id), await browser.isSignedIn()],
    [10, false, false],
    'a link replaces the oldest',
  )
  await newest.submit('account', { do: 'remove passkey', id: ids.at(-1), sure: 'yes' })
  t.notOk(await newest.isSignedIn())
})

t.test('a key is guarded by a role from any source, or by a passkey', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow', passkey_roles: ['editor'] } })
  const member = newUser()
  await service.operate('PUT', `users/${member.npub}`, { roles: ['editor'] })
  t.equal(await service.rolesOf(member), 'passkey_required')
  await service.enrol(member)
  await service.operate('DELETE', `users/${member.npub}`)
  t.equal(await service.rolesOf(member), 'passkey_required', 'losing the role does not unguard it')
  t.strictSame(await service.rolesOf(newUser()), ['user'])
  await service.editFile({ passkey_roles: ['user'] })
  t.equal(await service.rolesOf(newUser()), 'passkey_required')
  await service.editFile({ passkey_roles: undefined, manager_roles: undefined })
  t.strictSame(await service.rolesOf(member), ['user'], 'with neither line')
})

t.test('with neither line the routes answer 403', async (t) => {
  const service = asManaged(await startApp(t, { ADMIN_KEYS: ADMIN_KEY }))
  const { npub } = newUser()
  for (const route of [
    `POST users/${npub}/passkey-link`,
    `GET users/${npub}/passkeys`,
    'POST passkey',
    'GET passkey',
    'POST link',
    'GET members',
  ])
    t.equal((await service.operate(...route.split(' '))).status, 403, route)
})

t.test('settings that defeat passkeys are warned of, or refused', async (t) => {
  const { env } = managedSettings(t, { lists: { [newList().name]: ['admin'] } })
  const { logs } = await startApp(t, {
    ...env,
    PUBLIC_URL: 'https://192.0.2.1',
    APP_URLS: 'https://192.0.2.1:8443',
  })
  for (const pattern of [
    /allow no passkey/,
    /Set SINGLE_SIGN_ON/,
    /on PUBLIC_URL's host/,
    /gives a role that needs a passkey/,
  ])
    t.ok(
      logs.some(({ level, msg }) => level === 40 && pattern.test(msg)),
      `${pattern}`,
    )
  await t.rejects(
    startApp(t, { SESSION_TTL: '0', ACCESS_FILE: scratchFile(t, 'default: deny\npasskey_roles: []') }),
    /line 2: passkeys need sessions/,
  )
})

testOnBothStores(
  t,
  'the account page lists each device with its apps, and signs one out',
  async (t, start) => {
    const service = asManaged(
      await start({ ...SINGLE_SIGN_ON, CLIENTS_FILE: yamlFile(t, { clients: CLIENTS }) }),
    )
    const user = newUser()
    const laptop = await service.signIn(user, {
      'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
    })
    const phone = await service.signIn(user, { 'user-agent': 'Evil<script>/1.0 (x)' })
    const program = (await service.login({ user })).body
    const grant = await phone.grant({ scope: 'openid offline_access' })
    await (await handOver(service, phone)).finish()

    const rows = (await laptop.open('account')).body.split('<h3>').slice(1)
    t.match(rows, [
      /^A program/,
      /^A browser.*Began.*2030-01-01.*Apps: Git &lt;b> and app.example/,
      /^Firefox on Linux.*This browser/,
    ])
    t.notMatch(rows.join(), /Evil|127\.0\.0\.1/)
    const id = /name="id" value="(.*?)"/.exec(rows[1])[1]
    await (await service.signIn()).submit('account', { do: 'sign out', id })
    t.equal((await laptop.submit('account', { do: 'sign out', id }, { origin: APP })).status, 403)
    t.ok(await phone.isSignedIn(), 'neither another user nor another site can')

    await laptop.submit('account', { do: 'sign out', id })
    t.strictSame(
      [
        await phone.isSignedIn(),
        (await service.renew(grant.refresh_token)).status,
        await laptop.isSignedIn(),
      ],
      [false, 400, true],
    )
    await laptop.submit('account', { do: 'sign out everywhere' })
    t.equal((await service.me(program.access_token)).status, 401)
  },
)
