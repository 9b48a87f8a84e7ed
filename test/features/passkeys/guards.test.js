import t from 'tap'
import { makeCommandPass, seal } from '../../../dist/access/seal.js'
import { loadConfig } from '../../../dist/config/config.js'

import { Sessions } from '../../../dist/core/sessions/sessions.js'
import { MemoryStore } from '../../../dist/core/store/memory/memory-store.js'
import { readKeys } from '../../../dist/core/tokens/open-keys.js'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newAuthenticator } from '../../helpers/authenticator.js'
import { newUser } from '../../helpers/events.js'
import { secretOf, startManaged } from '../../helpers/managed.js'
import { bearer } from '../../helpers/session-calls.js'

const OPEN = { rules: { default: 'allow' } }
const setRoles = ({ operate }, { npub }, roles) => operate('PUT', `users/${npub}`, { roles })
const block = ({ operate }, { npub }) => operate('PUT', `users/${npub}/block`)
const sessionsOf = async ({ operate }, { npub }) =>
  (await operate('GET', `users/${npub}/sessions`)).body.sessions

t.test('a blocked key keeps its passkeys, and is offered only a sign-out', async (t) => {
  const service = await startManaged(t, OPEN)
  const user = newUser()
  await service.enrol(user)
  const browser = await service.enrol(user)
  const passkeys = await service.passkeysOf(user)
  await block(service, user)
  const page = await browser.open('account')
  t.match([page.status, page.body.includes('Remove'), page.body], [403, false, /Sign out everywhere/])
  t.equal(
    (await browser.submit('account', { do: 'remove passkey', id: passkeys[0].id, sure: 'yes' })).status,
    403,
  )
  t.strictSame(await service.passkeysOf(user), passkeys)
  await browser.submit('account', { do: 'sign out everywhere' })
  t.strictSame(await sessionsOf(service, user), [])
})

testOnBothStores(t, 'a sign-out ends a session that is shut out, and none comes back', async (t, start) => {
  const service = await startManaged(t, { ...OPEN, start })
  const user = newUser()
  const [leaving, byToken, staying] = [
    await service.signIn(user),
    await service.signIn(user),
    await service.signIn(user),
  ]
  const offline = await staying.grant({ scope: 'offline_access' })
  await setRoles(service, user, ['admin'])
  const real = await service.enrol(user)
  await leaving.press(await leaving.endSession({}))
  t.equal((await service.logout(byToken.tokens.access_token, { everywhere: true })).status, 401)
  t.strictSame([(await sessionsOf(service, user)).length, await real.isSignedIn()], [3, true])

  await setRoles(service, user, [])
  await service.operate('DELETE', `users/${user.npub}/passkeys/${(await service.passkeysOf(user))[0].id}`)
  t.equal(await staying.isSignedIn(), false)
  t.equal((await service.refresh(staying.tokens.refresh_token)).outcome, 'invalid_grant')
  t.equal((await service.renew(offline.refresh_token)).outcome, 'invalid_grant')
  t.ok(await (await service.signIn(user)).isSignedIn())

  const unlisted = await service.signIn()
  await service.editFile({ passkey_roles: ['user'] })
  await service.editFile({})
  t.equal(await unlisted.isSignedIn(), false, 'also when the file guards everyone for a while')
})

t.test('"Remove" ends the sessions of a key that nothing else lists', async (t) => {
  const [member, inFile] = [newUser(), newUser()]
  const service = await startManaged(t, { rules: { default: 'allow', users: { [inFile.npub]: [] } } })
  const after = []
  for (const user of [member, inFile]) {
    await setRoles(service, user, ['editor'])
    const browser = await service.signIn(user)
    await service.operate('DELETE', `users/${user.npub}`)
    after.push(await browser.isSignedIn())
  }
  t.strictSame(after, [false, true])
})

t.test('a key that is blocked on its way gets no session and no passkey', async (t) => {
  const service = await startManaged(t, OPEN)
  const { user, passkey } = await service.enrol(newUser())
  const using = await service.begin(user)
  const passkey_link = await service.linkFor(user)
  const creating = await service.begin(user, { passkey_link })
  await block(service, user)
  t.equal((await using.finish(passkey.get(using.options))).outcome, 'access_denied')
  t.equal((await creating.finish(newAuthenticator(BASE).create(creating.options))).outcome, 'access_denied')
  t.match(await service.begin(user, { passkey_link }), { outcome: 'invalid_grant', options: undefined })
  t.strictSame([(await service.passkeysOf(user)).length, (await sessionsOf(service, user)).length], [1, 1])
})

t.test("a removed passkey's session is refused, even if it is stored again", async (t) => {
  const service = await startManaged(t, OPEN)
  const first = await service.enrol(newUser())
  await service.enrol(first.user)
  // As when the store fails between the roster's change and the ending.
  t.capture(MemoryStore.prototype, 'endSessions', async () => 0)
  await service.operate(
    'DELETE',
    `users/${first.user.npub}/passkeys/${(await service.passkeysOf(first.user))[0].id}`,
  )
  t.strictSame([(await sessionsOf(service, first.user)).length, await first.isSignedIn()], [2, false])
})

t.test('"Add a passkey" is bound to the sign-in that pressed it', async (t) => {
  const service = await startManaged(t, OPEN)
  const browser = await service.enrol(newUser())
  const other = await service.usePasskey(browser)
  const step = await browser.beginAdding()
  const cookie = `${other.cookie}; ${step.headers['set-cookie'].split(';')[0]}`
  const answer = await step.finish(newAuthenticator(BASE).create(step.options), { headers: { cookie } })
  t.strictSame([answer.outcome, (await service.passkeysOf(browser.user)).length], ['invalid_grant', 1])
})

t.test('a command pass is good for one request, for a minute', async (t) => {
  const { send, config, clock } = await startApp(t)
  const keys = await readKeys(config)
  const path = `/auth/nostr/users/${newUser().npub}/sessions`
  const statusOf = async (method, pass) => (await send(method, path, { headers: bearer(pass) })).status
  const pass = makeCommandPass(keys, `GET ${path}`, clock())
  t.equal(await statusOf('GET', pass), 200)
  t.equal(await statusOf('DELETE', pass), 401)
  t.equal(await statusOf('GET', seal(keys, 'passkey challenge', [clock()])), 401)
  clock.advance(60)
  t.equal(await statusOf('GET', pass), 401)
})

t.test('an offline grant that is made during an ending ends too', async (t) => {
  const store = new MemoryStore(Date.now, { remembersSince: 0 })
  const unlisted = { open: async (session) => (await store.openSession(session)).held }
  const sessions = new Sessions(store, unlisted, loadConfig({}), Date.now)
  const { pubkey } = newUser()
  const signIn = await sessions.find({
    pubkey,
    ...(await sessions.open(pubkey, { aud: 'a', signedInAt: 1 })),
  })
  const endSessions = store.endSessions.bind(store)
  store.endSessions = async (...args) => {
    store.endSessions = endSessions
    await sessions.grant(signIn, { aud: 'a', client: { id: 'git' } }, 'git', true)
    return endSessions(...args)
  }
  await sessions.endAll(pubkey)
  t.strictSame(await sessions.list(pubkey), [])
})

t.test('only what can sign in is enrolled', async (t) => {
  const service = await startManaged(t, OPEN)
  const rawId = Buffer.alloc(32, 1)
  await service.enrol(newUser(), newAuthenticator(BASE, { rawId }))
  const user = newUser()
  const passkey_link = await service.linkFor(user)
  const bad = {
    "another key's id": { rawId },
    'a long id': { rawId: Buffer.alloc(1024, 2) },
    "Firefox 117's Ed25519 key": { alg: 'EdDSA', editKey: (cose) => cose.set(1, 'OKP').set(-1, 'Ed25519') },
    'a point that is not on the curve': { editKey: (cose) => cose.set(-3, Buffer.alloc(32, 1)) },
  }
  for (const [name, options] of Object.entries(bad)) {
    const step = await service.begin(user, { passkey_link })
    t.equal(
      (await step.finish(newAuthenticator(BASE, options).create(step.options))).outcome,
      'invalid_grant',
      name,
    )
  }
  const step = await service.begin(user, { passkey_link })
  const synced = newAuthenticator(BASE, { rawId: Buffer.alloc(1023, 3), transports: ['internal'] })
  t.equal(
    (await step.finish(synced.create(step.options))).status,
    200,
    'and the link is not spent on the others',
  )
  t.strictSame((await service.begin(user)).options.allowCredentials[0].transports, ['internal', 'hybrid'])

  const other = await startManaged(t, OPEN)
  const ids = [step, await other.begin(user, { passkey_link: await other.linkFor(user) })].map(
    ({ options }) => options.user.id,
  )
  t.equal(new Set([...ids, Buffer.from(user.pubkey, 'hex').toString('base64url')]).size, 3)
})

t.test('a former member who has lost their passkey gets back in', async (t) => {
  const service = await startManaged(t)
  const user = newUser()
  await setRoles(service, user, [])
  await service.enrol(user)
  await service.operate('DELETE', `users/${user.npub}`)
  const made = await service.operate('POST', `users/${user.npub}/passkey-link`)
  t.match(made.body.warnings, [/not let in/])

  const passkey = newAuthenticator(BASE)
  const creating = await service.begin(user, { passkey_link: secretOf(made.body.url) })
  t.match((await creating.finish(passkey.create(creating.options))).body, {
    error: 'access_denied',
    progress: 'passkey_saved',
  })
  const invitation = await service.invite({})
  const using = await service.begin(user, { invitation })
  t.equal((await using.finish(passkey.get(using.options), { invitation })).status, 200)
})

t.test(
  'a padded id enrols and signs in, and an answer that is sent again says that it was saved',
  async (t) => {
    const service = await startManaged(t, OPEN)
    const [user, passkey] = [newUser(), newAuthenticator(BASE, { rawId: Buffer.alloc(16, 0xfb) })]
    const id = Buffer.alloc(16, 0xfb).toString('base64')
    const creating = await service.begin(user, { passkey_link: await service.linkFor(user) })
    const answer = { ...passkey.create(creating.options), id, rawId: id }
    t.equal((await creating.finish(answer)).status, 200)
    t.match((await creating.finish(answer)).body, { error: 'invalid_grant', progress: 'passkey_saved' })
    const using = await service.begin(user)
    t.equal((await using.finish({ ...passkey.get(using.options), id, rawId: id })).status, 200)
  },
)

t.test('a link whose "#" was escaped leads to the link', async (t) => {
  const { call } = await startManaged(t)
  const leadsTo = async (path) => (await call('GET', path)).headers.location
  t.strictSame(
    await Promise.all(
      ['invitation%23ab12', 'passkey%2523ab12).', 'invitation/', 'passkey/%23ab?x', 'members%23ab'].map(
        leadsTo,
      ),
    ),
    ['invitation#ab12', 'passkey#ab12', '../invitation', '../passkey#ab', undefined],
  )
})
