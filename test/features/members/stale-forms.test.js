import t from 'tap'
import { newUser } from '../../helpers/events.js'
import { hiddenIn, startManaged } from '../../helpers/managed.js'

const service = await startManaged(t, {
  rules: { personal_token_roles: ['user'] },
  env: { RATE_LIMIT_PUBKEY: '0' },
})
const manager = await service.enrol(service.admin)
const put = ({ npub }, fields) => service.operate('PUT', `users/${npub}`, fields)
const rowOf = async ({ npub }) =>
  (await service.operate('GET', 'users')).body.users.find((one) => one.npub === npub)

/** A member, and the hidden fields of their edit form as it was drawn. */
async function openEditForm(fields) {
  const user = newUser()
  await put(user, fields)
  return { user, drawn: hiddenIn(await manager.submit('members', { do: 'edit', key: user.npub })) }
}

t.test("a stale edit saves nothing, and sent again it keeps the other manager's change", async (t) => {
  const { user, drawn } = await openEditForm({ roles: ['editor', 'coach'] })
  await put(user, { roles: ['coach'], username: 'pal' })
  const back = await manager.submit('members', {
    ...drawn,
    do: 'save',
    roles: 'editor,coach,new',
    username: '',
    note: 'mine',
  })
  t.match(back, {
    status: 409,
    body: /roles were user, editor, and coach, and are now user and coach.*name is now pal/,
  })
  t.match(await rowOf(user), { roles: { length: 2 }, note: undefined })
  t.strictSame(back.body.match(/(?<=name="roles" value=")\w+(?=" checked)/g), ['coach', 'new'])
  t.match(back.body, /name="username" value="pal".*name="note" value="mine"/)
  t.equal(
    (await manager.submit('members', { ...hiddenIn(back), do: 'save', roles: 'coach,new' })).status,
    303,
  )
})

t.test('a stale edit does not bring a removed manager back', async (t) => {
  const { user, drawn } = await openEditForm({ roles: ['admin'] })
  await service.operate('DELETE', `users/${user.npub}`)
  const back = await manager.submit('members', { ...drawn, do: 'save', roles: 'admin', note: 'mine' })
  t.match(back, { status: 409, body: /It was removed/ })
  t.notMatch(back.body, /value="admin" checked/)
  t.equal(await rowOf(user), undefined)
})

t.test('"Let in" says so if the key was blocked meanwhile', async (t) => {
  const user = newUser()
  await service.login({ user })
  const drawn = hiddenIn(await manager.open('members'))
  await service.operate('PUT', `users/${user.npub}/block`)
  t.match(await manager.submit('members', { ...drawn, do: 'let in' }), {
    status: 409,
    body: /is blocked, so it was not let in/,
  })
})

t.test('a notice is shown once, to its own sign-in, and no link makes one up', async (t) => {
  const { user } = await openEditForm({})
  const done = await manager.submit('members', { do: 'block', key: user.npub, sure: 'yes' })
  const notice = done.headers['set-cookie'].split(';')[0]
  const shownTo = ({ cookie }) =>
    service.call('GET', done.headers.location, { cookie: `${cookie}; ${notice}` })
  t.match(await shownTo(manager), {
    body: /The key is blocked. These apps are not told.*Git/,
    headers: { 'set-cookie': /Max-Age=0/ },
  })
  t.notMatch((await shownTo(await service.usePasskey(manager))).body, /is blocked\./)
  t.notMatch((await manager.open('members?done=block')).body, /is blocked\./)
})

t.test('a form outlasts a new sign-in by the same key, and not one by another', async (t) => {
  const [one, other] = [newUser(), newUser()]
  for (const user of [one, other]) await put(user, {})
  const tab = await service.signIn(one)
  const drawn = hiddenIn(await tab.open('account'))
  const second = await service.signIn(other, { cookie: tab.cookie })
  t.equal((await second.submit('account', { ...drawn, do: 'sign out everywhere' })).status, 403)
  t.ok(await second.isSignedIn())

  const own = hiddenIn(await second.open('account'))
  const renewed = await service.signIn(other, { cookie: second.cookie })
  service.clock.advance(400)
  t.match(
    (await renewed.submit('account?nostr_replacing=old', { ...own, do: 'sign out' })).body,
    /You are signed out/,
  )
  t.notOk(await renewed.isSignedIn())
})

t.test('a question names what it will end', async (t) => {
  const { user } = await openEditForm({ roles: ['admin'] })
  const deputy = await service.enrol(user)
  await deputy.submit('members', { do: 'invite' })
  await deputy.submit('account', { do: 'create token', name: 'laptop', app: 'https://app.example' })
  await service.enrol(user)
  const [{ id }] = await service.passkeysOf(user)
  const fresh = await service.usePasskey(manager)
  const questions = [
    [fresh, 'members', 'block', /invitation or passkey link that they made is revoked/],
    [fresh, 'members', 'remove', /“laptop”.*invitation/],
    [fresh, 'members', 'sign out', /“laptop”/],
    [fresh, 'members', 'remove passkey', /“laptop”/],
    [
      deputy,
      'account',
      'remove passkey',
      new RegExp(`Passkey ${id.slice(0, 4)}.*signs this browser out.*“laptop”`),
    ],
    [deputy, 'account', 'sign out everywhere', /“laptop”/],
  ]
  for (const [browser, page, name, words] of questions)
    t.match((await browser.submit(page, { do: name, key: user.npub, id })).body, words, `${page}: ${name}`)
  t.match(await rowOf(user), { blocked: false, passkeys: 2, sessions: 2 })
})

t.test('a form that was refused for a slip still knows what its user first saw', async (t) => {
  const { user, drawn } = await openEditForm({ note: 'old' })
  await put(user, { note: 'theirs' })
  const save = (hidden, username) =>
    manager.submit('members', { ...hidden, do: 'save', note: 'mine', username })
  const slip = await save(drawn, 'not valid')
  t.equal(slip.status, 400)
  t.match(await save(hiddenIn(slip), 'valid'), { status: 409, body: /note is now “theirs”/ })
  t.match(await rowOf(user), { note: 'theirs' })

  const form = hiddenIn(await manager.submit('app-access', { do: 'choose', id: 'git' }))
  await service.operate('PUT', 'app-roles', { app: 'git', restricted_to: ['board'] })
  const restrict = (hidden, needs) =>
    manager.submit('app-access', { ...hidden, do: 'restrict', sure: 'yes', needs })
  t.equal((await restrict(hiddenIn(await restrict(form, 'not valid')), 'coach')).status, 409)
})
