import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { asManaged, secretOf, startManaged } from '../../helpers/managed.js'
import { bearer } from '../../helpers/session-calls.js'
import { APP, checkAt } from '../../helpers/single-sign-on.js'

testOnBothStores(t, 'the routes add, list, block and remove', async (t, start) => {
  const [friend, inFile, banned] = [newUser(), newUser(), newUser()]
  const rules = { users: { [inFile.npub]: { roles: ['staff'], username: 'ops' } }, blocked: [banned.npub] }
  const service = await startManaged(t, { start, rules })
  const { operate, rolesOf } = service
  const outcome = async (...call) => (await operate(...call)).outcome
  const put = (user, fields) => operate('PUT', `users/${user.npub}`, fields)

  t.match(await put(friend, { roles: ['editor'], username: 'Pal', note: 'a note' }), {
    status: 200,
    body: { pubkey: friend.pubkey, username: 'Pal', roles: ['user', 'editor'], blocked: false, sessions: 0 },
  })
  t.match((await put(friend, { roles: ['writer'] })).body, {
    username: 'Pal',
    note: 'a note',
    roles: ['user', 'writer'],
  })
  let { access_token } = (await service.login({ user: friend })).body
  const check = () => checkAt(service, BASE, bearer(access_token))
  t.match((await check()).headers, {
    'x-auth-username': 'Pal',
    'x-auth-email': `${friend.npub}@nostr.invalid`,
  })
  t.strictSame(
    [await outcome('DELETE', `users/${inFile.npub}`), await outcome('DELETE', `users/${banned.npub}/block`)],
    ['conflict', 'conflict'],
  )
  await put(inFile, { roles: ['editor'] })
  await put(banned, {})
  t.strictSame([await rolesOf(inFile), await rolesOf(banned)], [['user', 'staff', 'editor'], 'access_denied'])

  await operate('PUT', `users/${friend.npub}/block`)
  t.equal((await check()).status, 403)
  const { users, next } = (await operate('GET', 'users')).body
  t.match(
    [users.length, next, users.find(({ npub }) => npub === friend.npub)],
    [4, null, { blocked: true, sessions: 1 }],
  )
  await operate('DELETE', `users/${friend.npub}/block`)
  t.equal((await check()).status, 200)
  await operate('DELETE', `users/${friend.npub}`)
  t.equal((await check()).status, 401, 'a removal signs it out')

  for (const username of ['OPS', 'pal'])
    t.equal((await put(newUser(), { username })).outcome, 'conflict', `${username} is another key's, or was`)
  t.equal((await put(friend, { username: 'pal' })).status, 200)
  access_token = (await service.login({ user: friend })).body.access_token
  await service.editFile({ users: { [inFile.npub]: { username: 'PAL' } } })
  t.match((await check()).headers['x-auth-username'], /^npub1/, 'the file wins')

  const wrong = [
    { roles: 'admin' },
    { roles: ['a,b'] },
    { role: ['x'] },
    { email: 'a@example.com' },
    { username: 'npub1x' },
    { username: 1 },
    { note: 'a\u001b[2J' },
    { note: 'a\u202eb' },
    { note: 'x'.repeat(201) },
  ]
  for (const fields of wrong)
    t.equal((await put(friend, fields)).outcome, 'invalid_request', JSON.stringify(fields))
  for (const fields of [{ uses: 0 }, { uses: '2' }, { expires_in: 1e12 }, { uses: 2, username: 'two' }])
    t.equal(await outcome('POST', 'invitations', fields), 'invalid_request')
  t.equal((await service.call('GET', 'users', bearer(access_token))).status, 401)
})

t.test('without manager_roles nobody can be invited, and what is recorded stays in force', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const [member, blocked] = [newUser(), newUser()]
  await service.operate('PUT', `users/${member.npub}`, { roles: ['editor'] })
  await service.operate('PUT', `users/${blocked.npub}/block`)
  const invitation = await service.invite({ roles: ['x'] })
  await service.editFile({ manager_roles: undefined, passkey_roles: [] })
  for (const route of ['GET members.csv', 'POST invitations'])
    t.equal((await service.operate(...route.split(' '))).status, 403, route)
  t.equal((await service.signWith(newUser(), { invitation })).outcome, 'invalid_grant')

  await service.editFile({ manager_roles: undefined })
  const restarted = asManaged(await startApp(t, { ...service.env, DATA_DIR: service.config.dataDir }))
  t.strictSame(
    [await restarted.rolesOf(member), await restarted.rolesOf(blocked)],
    [['user', 'editor'], 'access_denied'],
  )
})

testOnBothStores(
  t,
  'the list pages through named keys and those that are only signed in',
  async (t, start) => {
    const named = Array.from({ length: 230 }, (_, index) => index.toString(16).padStart(2, '0').repeat(32))
    const service = await startManaged(t, {
      start,
      rules: { default: 'allow', users: Object.fromEntries(named.map((key) => [key, []])) },
    })
    const [visitor, gone] = [await service.signIn(), await service.signIn()]
    await service.logout(gone.tokens.access_token)
    const pages = [(await service.operate('GET', 'users')).body]
    while (pages.at(-1).next)
      pages.push((await service.operate('GET', `users?cursor=${pages.at(-1).next}`)).body)
    t.strictSame(
      pages.map(({ users }) => users.length),
      [100, 100, 32],
    )
    t.strictSame(
      pages.flatMap(({ users }) => users.map(({ pubkey }) => pubkey)),
      [...named, visitor.user.pubkey, service.admin.pubkey].sort(),
    )
  },
)

testOnBothStores(
  t,
  'an invitation is used only by a key that gains by it, and says what became of it',
  async (t, start) => {
    const service = await startManaged(t, { start })
    const { operate, signWith, clock } = service
    const describe = async (invitation) =>
      (await service.call('POST', 'link', {}, JSON.stringify({ invitation }))).body
    const [friend, blocked] = [newUser(), newUser()]
    await operate('PUT', `users/${blocked.npub}/block`)
    const invitation = await service.invite({ roles: ['editor'], uses: 2 })
    t.strictSame(await describe(invitation), { roles: ['editor'] })
    t.equal((await signWith(blocked, { invitation })).outcome, 'access_denied')
    for (const _ of [1, 2]) t.equal((await signWith(friend, { invitation })).status, 200)
    t.match((await operate('GET', 'invitations')).body.invitations, [
      { roles: ['editor'], uses_left: 1, expires_at: clock.seconds() + 7 * 86_400 },
    ])
    await signWith(newUser(), { invitation })
    t.match((await signWith(newUser(), { invitation })).body.error_description, /used up/)

    await signWith(friend, { invitation: await service.invite({ roles: ['a'], username: 'first' }) })
    await signWith(friend, { invitation: await service.invite({ roles: ['b'], username: 'second' }) })
    t.match(
      (await operate('GET', 'users')).body.users.find(({ npub }) => npub === friend.npub),
      { username: 'first', roles: ['user', 'editor', 'a', 'b'] },
    )

    const revoked = (await operate('POST', 'invitations', {})).body
    const brief = await service.invite({ expires_in: 60 })
    await operate('DELETE', `invitations/${revoked.id}`)
    clock.advance(60)
    t.match(
      await Promise.all([secretOf(revoked.url), brief, 'unknown'].map(describe)),
      [/revoked/, /expired/, /not known/].map((error_description) => ({ error_description })),
    )
    t.strictSame((await operate('GET', 'invitations')).body.invitations, [])
  },
)

t.test(
  'a guarded key accepts an invitation only with its passkey, and an invitation gives none',
  async (t) => {
    const service = await startManaged(t)
    const user = newUser()
    t.match(await service.begin(user, { invitation: await service.invite({ roles: ['admin'] }) }), {
      outcome: 'passkey_required',
      options: undefined,
    })
    const browser = await service.enrol(user)
    const invitation = await service.invite({ roles: ['editor'], uses: 2 })
    const accept = (headers) => browser.open('invitation', JSON.stringify({ invitation }), headers)
    await service.begin(user, { invitation })
    t.equal((await accept({ origin: APP })).status, 403)
    t.strictSame((await browser.open('me')).body.roles, ['user', 'admin'])
    await accept({ origin: BASE })
    t.strictSame((await browser.open('me')).body.roles, ['user', 'admin', 'editor'])

    await service.operate('DELETE', `users/${user.npub}`)
    const again = { invitation: await service.invite({}) }
    const step = await service.begin(user, again)
    t.equal(
      (await step.finish(browser.passkey.get(step.options), again)).status,
      200,
      'a former member is not locked out',
    )
  },
)

t.test("a manager's links end with their role, and do not come back", async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const { operate } = service
  const [deputy, target] = [newUser(), newUser()]
  await operate('PUT', `users/${deputy.npub}`, { roles: ['admin'] })
  const browser = await service.enrol(deputy)
  const linkIn = async (fields) =>
    /data-copy="[^#]*#(.*?)"/.exec((await browser.submit('members', fields)).body)[1]
  const links = [
    { invitation: await linkIn({ do: 'invite' }) },
    { passkey_link: await linkIn({ do: 'passkey link', key: target.npub }) },
  ]
  const states = () =>
    Promise.all(
      links.map(async (link) => (await service.call('POST', 'link', {}, JSON.stringify(link))).status),
    )
  t.strictSame(await states(), [200, 200])
  t.match(
    service.logs.filter(({ by }) => by === deputy.pubkey).map(({ action }) => action),
    ['add passkey', 'invite', 'make passkey link'],
  )

  await operate('PUT', `users/${deputy.npub}`, {})

  t.strictSame(await states(), [400, 400])
  t.match(
    service.logs.findLast(({ by }) => by),
    { before: { roles: ['admin'], invitations: [{}], passkey_links: [{}] } },
  )
  await operate('PUT', `users/${deputy.npub}`, { roles: ['admin'] })
  t.strictSame(await states(), [400, 400], 'their links do not come back with the role')
})

testOnBothStores(
  t,
  'the last 100 keys that were turned away are shown, and write no roster',
  async (t, start) => {
    const service = await startManaged(t, { start })
    const browser = await service.enrol(service.admin)
    const strangers = Array.from({ length: 105 }, newUser)
    const changes = () => service.logs.filter(({ msg }) => msg === 'Roster changed.').length
    const before = changes()
    for (const user of strangers) await service.login({ user })
    const shown = async () => (await browser.open('members?show=waiting')).body.match(/(?<=>)npub1\w{58}/g)
    t.strictSame(
      [await shown(), changes()],
      [
        strangers
          .slice(5)
          .map(({ npub }) => npub)
          .reverse(),
        before,
      ],
    )
    await browser.submit('members', { do: 'let in', key: strangers[50].pubkey })
    t.strictSame([await service.rolesOf(strangers[50]), (await shown()).length], [['user'], 99])

    await service.operate('DELETE', `users/${strangers[50].npub}`)
    for (const method of ['PUT', 'DELETE']) await service.operate(method, `users/${strangers[51].npub}/block`)
    t.equal((await shown()).length, 98, 'whoever has had an answer does not wait again')
    const save = (fields) =>
      browser.submit('members', { do: 'save', key: strangers[50].pubkey, note: '<img src=x>"', ...fields })
    t.match(
      await save({ username: 'no spaces' }),
      { status: 400, body: /a username is a letter.*value="&lt;img src=x>&quot;"/ },
      'a refused form keeps what was typed',
    )
    await save()
    t.match((await browser.open('members?search=IMG')).body, /<bdi>&lt;img src=x>&quot;<\/bdi>/)
  },
)
