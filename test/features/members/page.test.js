import { nprofileEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { newUser } from '../../helpers/events.js'
import { secretOf, startManaged } from '../../helpers/managed.js'

const keysOn = ({ body }) => body.match(/(?<=class="cut key">)\w+/g) ?? []

t.test('members are in the order of their names, and are found by any part', async (t) => {
  const [zoe, ten, nine, noted, bare] = Array.from({ length: 5 }, newUser)
  const service = await startManaged(t, {
    rules: { users: { [zoe.npub]: { name: 'Zoë Łucja Strauß', email: 'z@club.example' } } },
  })
  const put = ({ npub }, fields) => service.operate('PUT', `users/${npub}`, fields)
  await put(service.admin, { username: 'a' })
  const manager = await service.enrol(service.admin)
  const found = async (query) => keysOn(await manager.open(`members?${query}`))
  await found('')
  await Promise.all([
    put(ten, { username: 'Board10' }),
    put(nine, { username: 'board9', roles: ['coach'] }),
    put(noted, { note: 'Club secretary' }),
    put(bare, {}),
  ])
  t.strictSame(
    await found(''),
    [service.admin, nine, ten, noted, zoe, bare].map(({ npub }) => npub),
  )
  const searches = {
    zoe,
    'lucja+strauss': zoe,
    'Z@club.example': zoe,
    [`${noted.npub.slice(0, 30)}@nostr.invalid`]: noted,
    COACH: nine,
    'secretary+club': noted,
    [bare.npub.slice(0, 12)]: bare,
    [ten.pubkey.slice(0, 8)]: ten,
  }
  for (const [search, { npub }] of Object.entries(searches))
    t.strictSame(await found(`search=${search}`), [npub], search)
  t.strictSame(await found('signed_in=on'), [service.admin.npub])

  await service.operate('PUT', `users/${nine.npub}/block`)
  t.match((await manager.open('members?search=coach')).body, />coach<.*>Blocked</)
  const nprofile = nprofileEncode({ pubkey: nine.pubkey, relays: ['wss://one.example', 'wss://two.example'] })
  for (const pasted of [nprofile, `nostr:${nprofile}`, `https://client.example/p/${nine.npub}`])
    t.match(await manager.open(`members?search=${pasted}`), {
      body: /<h1><bdi>board9/,
      headers: { 'cache-control': /no-store, no-transform/ },
    })
  t.equal((await service.operate('PUT', `users/${nprofile}`, {})).body.pubkey, nine.pubkey)
  t.match((await manager.submit('members', { do: 'edit', key: zoe.npub })).body, /value="save">Save/)
})

t.test("a manager removes a member's passkey, but not that of a manager whom the file names", async (t) => {
  const service = await startManaged(t)
  const [deputy, member] = [newUser(), newUser()]
  await service.operate('PUT', `users/${deputy.npub}`, { roles: ['admin'] })
  await service.operate('PUT', `users/${member.npub}`, {})
  const manager = await service.enrol(deputy)
  for (const [user, status, left] of [
    [member, 303, 0],
    [service.admin, 403, 1],
    [deputy, 409, 1],
  ]) {
    if (user !== deputy) await service.enrol(user)
    const [{ id }] = await service.passkeysOf(user)
    const answer = await manager.submit('members', { do: 'remove passkey', key: user.npub, id, sure: 'yes' })
    t.strictSame([answer.status, (await service.passkeysOf(user)).length], [status, left])
  }

  const press = () => manager.submit('members', { do: 'passkey link', key: member.npub, once: 'a' })
  const [first, second] = (await Promise.all([press(), press()])).map(
    ({ body }) => /data-copy="(.*?)"/.exec(body)[1],
  )
  t.equal(second, first)
  await service.linkFor(member)
  t.equal((await press()).status, 400, 'a form that is sent again brings back no replaced link')
})

t.test("an invitation's note is for managers, and a new member inherits it", async (t) => {
  const service = await startManaged(t)
  const [newcomer, member] = [newUser(), newUser()]
  await service.operate('PUT', `users/${member.npub}`, { note: 'own' })
  const invitation = secretOf(
    (await service.operate('POST', 'invitations', { roles: ['a'], uses: 2, note: 'School' })).body.url,
  )
  t.match(invitation, /^[\da-f]{32}$/)
  t.strictSame(
    (await service.call('POST', 'link', {}, JSON.stringify({ invitation: `${invitation}%20` }))).body,
    { roles: ['a'] },
  )
  for (const user of [newcomer, member]) await service.signWith(user, { invitation })
  const { users } = (await service.operate('GET', 'users')).body
  t.strictSame(
    [newcomer, member].map(({ npub }) => users.find((user) => user.npub === npub).note),
    ['School', 'own'],
  )
})

t.test('a request to join needs a signature, outlasts a crowd, and is shown as a claim', async (t) => {
  const service = await startManaged(t, { env: { VERIFIER: 'libsecp256k1' } })
  const [manager, user] = [await service.enrol(service.admin), newUser()]
  const { ticket } = (await service.login({ user })).body
  const ask = async (fields) =>
    (await service.call('POST', 'request', {}, JSON.stringify({ ticket, name: '<b>Zoë', ...fields }))).status
  t.strictSame(
    [
      await ask({ ticket: ticket.replace(user.pubkey, newUser().pubkey) }),
      await ask({ name: ' ' }),
      await ask({}),
    ],
    [400, 400, 204],
  )
  for (let count = 0; count < 101; count++) await service.login(count === 0 ? { user } : {})
  for (const path of ['account', 'events']) t.match((await manager.open(path)).body, />100 waiting</)
  t.match((await manager.open('members')).body, /Own claim.*?<bdi>&lt;b>Zoë<.bdi>.*?Asked /)
  service.clock.advance(3600)
  t.equal(await ask({}), 400)
})
