import { decodeJwt } from 'jose'
import t from 'tap'
import { readDay } from '../../../dist/roster/dates.js'
import { endOfDay } from '../../../dist/util/days.js'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { asManaged, startManaged } from '../../helpers/managed.js'
import { CLIENTS, yamlFile } from '../../helpers/provider.js'
import { startReceiver } from '../../helpers/receiver.js'
import { startRedis } from '../../helpers/redis.js'
import { bearer } from '../../helpers/session-calls.js'
import { checkAt } from '../../helpers/single-sign-on.js'
import { needs, until } from '../../helpers/system.js'

async function withGuest(t, { start, rules, env, roles = ['coach'] } = {}) {
  const receiver = await startReceiver(t)
  const CLIENTS_FILE = yamlFile(t, {
    clients: { git: { ...CLIENTS.git, backchannel_logout_uri: receiver.url } },
  })
  const service = await startManaged(t, {
    start,
    rules: { personal_token_roles: ['user'], ...rules },
    env: { CLIENTS_FILE, FORWARD_JWT: 'true', ...env },
  })
  const put = async ({ npub }, fields) => (await service.operate('PUT', `users/${npub}`, fields)).body
  const [user, end] = [newUser(), service.clock.seconds() + 100]
  await put(user, { roles, name: 'Guest', until: end })
  const { token } = (await service.operate('POST', `users/${user.npub}/tokens`, { app: BASE, name: 'a' }))
    .body
  return { ...service, receiver, put, user, end, token, CLIENTS_FILE }
}

testOnBothStores(
  t,
  'an end bounds every token, takes effect at its second, and is told',
  async (t, start) => {
    const service = await withGuest(t, { start })
    const { user, end, put, clock, token } = service
    const browser = await service.signIn(user)
    const grant = await browser.grant()
    const check = (headers) => checkAt(service, BASE, headers)
    const jwts = [
      browser.tokens.access_token,
      grant.access_token,
      grant.id_token,
      (await check({ cookie: browser.cookie })).headers['x-auth-jwt'],
    ]
    t.strictSame(
      [...jwts.map((jwt) => decodeJwt(jwt).exp), browser.tokens.expires_in, grant.expires_in],
      [end, end, end, end, 100, 100],
    )
    t.match(
      await put(user, { roles: ['coach'] }),
      { until: end, name: 'Guest' },
      'a field that is left out stays',
    )
    clock.advance(99)
    t.equal((await check(bearer(token))).status, 200)
    clock.advance(1)
    t.match(
      await put(user, { until: null }),
      { until: undefined, sessions: 0 },
      'an extension in the same second is too late',
    )
    t.strictSame([(await check(bearer(token))).status, await browser.isSignedIn()], [401, false])
    t.strictSame((await service.receiver.about(user, 2)).map(({ sid }) => sid).sort(), [
      grant.claims.sid,
      undefined,
    ])
  },
)

t.test(
  'an end that passes while no replica runs takes effect at the start, and only once',
  needs('redis-server'),
  async (t) => {
    const REDIS_URL = (await startRedis(t)).url
    const service = await withGuest(t, { rules: { default: 'allow' }, env: { REDIS_URL } })
    const { user, clock, receiver } = service
    const { cookie } = await service.signIn(user)
    await service.app.close()
    clock.advance(200)
    const restart = async () =>
      asManaged(
        await startApp(
          t,
          { ...service.env, REDIS_URL, CLIENTS_FILE: service.CLIENTS_FILE, DATA_DIR: service.config.dataDir },
          clock,
        ),
      )
    const second = await restart()
    t.equal((await checkAt(second, BASE, { cookie })).status, 401)
    await receiver.about(user, 1)
    t.match(await until(() => second.logs.find(({ action }) => action === 'end membership')), {
      by: 'service',
      before: { tokens: [{ name: 'a' }] },
    })
    const asStranger = await second.signIn(user)
    t.match(
      (await (await second.enrol(service.admin)).open(`members?search=${user.npub}`)).body,
      /has ended.*can still sign in.*>Ended</,
    )
    await second.app.close()
    t.equal(
      (await checkAt(await restart(), BASE, { cookie: asStranger.cookie })).headers['x-auth-roles'],
      'user',
    )
  },
)

t.test('an invitation never stretches or brings back a membership', async (t) => {
  const service = await withGuest(t)
  const { user, end, invite, signWith, clock, rolesOf } = service
  const [short, endless, old] = [
    await invite({ roles: ['a'], member_until: end - 1 }),
    await invite({ roles: ['b'] }),
    await invite({ roles: ['c'] }),
  ]
  for (const invitation of [short, endless]) await signWith(user, { invitation })
  t.strictSame(await rolesOf(user), ['user', 'coach', 'b'])
  clock.advance(100)
  t.strictSame(
    [
      await rolesOf(user),
      (await signWith(user, { invitation: old })).outcome,
      (await signWith(newUser(), { invitation: short })).outcome,
    ],
    ['access_denied', 'invalid_grant', 'invalid_grant'],
  )
  await signWith(user, { invitation: await invite({ roles: ['d'], name: 'Other', member_until: end + 50 }) })
  t.match(
    (await service.operate('GET', 'users')).body.users.find(({ npub }) => npub === user.npub),
    { roles: { length: 2, 1: 'd' }, until: end + 50, name: 'Guest' },
  )
})

t.test('a manager with an end cannot outlast it', async (t) => {
  const service = await withGuest(t, { roles: ['admin'], env: { TZ: 'Asia/Tokyo' } })
  const { user, put, clock } = service
  await put(user, { roles: ['admin'], until: endOfDay('2030-01-31', 'Asia/Tokyo') })
  const [manager, other] = [await service.enrol(user), newUser()]
  const press = async (name, { npub }, fields) =>
    (await manager.submit('members', { do: name, key: npub, roles: 'admin', ...fields })).status
  const tries = [
    ['save', user, { until: '' }, 403],
    ['save', user, { until: '2030-01-31', note: 'mine' }, 303],
    ['save', other, { until: '' }, 403],
    ['save', other, { until: '2030-02-01' }, 403],
    ['invite', other, {}, 403],
    ['invite', other, { member_until: '2030-01-31' }, 200],
    ['save', other, { until: '2030-01-30' }, 303],
  ]
  for (const [name, key, fields, status] of tries)
    t.equal(await press(name, key, fields), status, `${name} ${JSON.stringify(fields)}`)
  clock.advance(301)
  t.match(
    (await manager.submit('members', { do: 'save', key: other.npub, roles: 'admin', until: '2030-01-31' }))
      .body,
    /Use your passkey/,
    'nor keep one longer without a fresh passkey',
  )
  await put(user, { roles: ['admin'], until: clock.seconds() + 60 })
  t.strictSame(
    (await service.operate('GET', 'invitations')).body.invitations,
    [],
    'nor by an invitation from before',
  )
})

t.test('a date is read as people write it, and ends in its time zone', async (t) => {
  const forms = [
    '2027-03-04',
    '2027/3/4',
    '4.3.2027',
    '04. 03. 2027',
    '4 March 2027',
    'Mar 4th, 2027',
    '04-Mar-2027',
    'Thursday, March 4, 2027',
    '2027年3月4日',
    '04.03.2027 00:00',
    '2027-03-04T00:00:00',
  ]
  for (const text of forms) t.equal(readDay(text), '2027-03-04', text)
  for (const text of ['31/03/2027', '3/31/2027', '31-03-2027', '3/31/2027 12:00:00 AM'])
    t.equal(readDay(text), '2027-03-31', text)
  for (const text of ['03/04/2027', '3-4-2027']) t.throws(() => readDay(text), /two different days/)
  for (const text of ['31.03.27', '46477', '2027-02-30', '3.31.2027', 'März', ''])
    t.throws(() => readDay(text), { code: 'invalid_request' }, text)
  const ends = [
    ['2027-03-31', 'Europe/Berlin'],
    ['2027-03-31', 'Asia/Kathmandu'],
    ['2027-09-04', 'America/Santiago'],
    ['2027-01-01', 'Pacific/Kiritimati'],
  ]
  t.strictSame(
    ends.map((one) => new Date(endOfDay(...one) * 1000).toISOString().slice(0, 16)),
    ['2027-03-31T22:00', '2027-03-31T18:15', '2027-09-05T04:00', '2027-01-01T10:00'],
  )
})

t.test('a guest who waits after their end needs a new last day, and keeps their roles', async (t) => {
  const service = await withGuest(t)
  const { user, clock, rolesOf } = service
  clock.advance(100)
  await rolesOf(user)
  const manager = await service.enrol(service.admin)
  t.match((await manager.open('members')).body, /waiting to be let in.*has ended.*New last day/)
  const letIn = (until) => manager.submit('members', { do: 'let in', key: user.npub, until })
  await until(() => service.logs.some(({ action }) => action === 'end membership'))
  for (const day of [undefined, '2029-12-01']) t.equal((await letIn(day)).status, 400)
  t.equal(await rolesOf(user), 'access_denied')
  await letIn('2030-02-01')
  t.strictSame(await rolesOf(user), ['user', 'coach'])
  clock.advance(40 * 86_400)
  t.equal(await rolesOf(user), 'access_denied')
})

t.test('a clock that ran ahead ends sessions and no membership, whose real end still counts', async (t) => {
  const service = await withGuest(t)
  const { user, clock, logs } = service
  const seen = (name) => logs.filter(({ action }) => action === name).length
  const browser = await service.signIn(user)
  clock.advance(3600)
  await until(() => seen('end membership'))
  clock.advance(-3600)
  t.strictSame([await service.rolesOf(user), await browser.isSignedIn()], [['user', 'coach'], false])
  await until(() => seen('resume membership'))
  clock.advance(100)
  t.ok(await until(() => seen('end membership') === 2))
})
