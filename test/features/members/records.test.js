import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import t from 'tap'
import { newUser } from '../../helpers/events.js'
import { secretOf, startManaged } from '../../helpers/managed.js'
import { startRedis } from '../../helpers/redis.js'
import { APP } from '../../helpers/single-sign-on.js'
import { freePort, needs, until } from '../../helpers/system.js'

const recordsIn = (logs) =>
  logs
    .filter(({ by }) => by)
    .map(({ action, by, pubkey, before, after }) => ({ action, by, pubkey, before, after }))

t.test('each change makes one record, with its actor and its values, and no secret', async (t) => {
  const service = await startManaged(t, { rules: { personal_token_roles: ['user'] } })
  const { operate, admin, logs } = service
  const manager = await service.enrol(admin)
  const { npub, pubkey } = newUser()
  async function recordsOf(change) {
    const from = logs.length
    await change()
    return recordsIn(logs.slice(from))
  }
  const put = (fields) => () => operate('PUT', `users/${npub}`, fields)

  t.strictSame(await recordsOf(put({ roles: ['a'], username: 'pal' })), [
    {
      action: 'set member',
      by: 'operator',
      pubkey,
      before: { member: false, roles: [], username: null },
      after: { member: true, roles: ['a'], username: 'pal' },
    },
  ])
  t.strictSame(await recordsOf(put({ roles: ['a'] })), [], 'no change, no record')
  t.strictSame(
    await recordsOf(() =>
      manager.submit('members', { do: 'save', key: npub, roles: 'a,b', username: 'pal' }),
    ),
    [
      {
        action: 'set member',
        by: admin.pubkey,
        pubkey,
        before: { roles: ['a'] },
        after: { roles: ['a', 'b'] },
      },
    ],
  )
  const { id, token, expires_at } = (
    await operate('POST', `users/${npub}/tokens`, { app: APP, name: 'cron' })
  ).body
  t.strictSame(await recordsOf(() => operate('DELETE', `users/${npub}`)), [
    {
      action: 'remove member',
      by: 'operator',
      pubkey,
      before: {
        member: true,
        roles: ['a', 'b'],
        username: 'pal',
        tokens: [{ id, name: 'cron', app: APP, expires_at }],
      },
      after: { member: false, roles: [], username: null, tokens: [] },
    },
  ])
  const heir = newUser()
  t.match(
    await recordsOf(() => operate('PUT', `users/${heir.npub}`, { username: 'pal', move_username: true })),
    [{ before: { username_owner: pubkey }, after: { username_owner: heir.pubkey } }],
  )
  const invitation = secretOf((await operate('POST', 'invitations', { roles: ['c'], uses: 2 })).body.url)
  t.match(await recordsOf(() => service.signWith(heir, { invitation })), [
    {
      by: heir.pubkey,
      before: { invitations: [{ uses_left: 2 }] },
      after: { roles: ['c'], invitations: [{ uses_left: 1 }] },
    },
  ])
  t.strictSame(await recordsOf(() => operate('DELETE', `users/${heir.npub}/sessions`)), [
    {
      action: 'sign out',
      by: 'operator',
      pubkey: heir.pubkey,
      before: { sessions: 1 },
      after: { sessions: 0 },
    },
  ])
  t.notMatch(JSON.stringify(logs), new RegExp(`${token}|${invitation}|"hash"|credential_id`))
})

t.test('a change whose answer from Redis is cut still gets its record', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const link = createServer((client) => {
    const server = connect(redis.port, '127.0.0.1')
    let isWrite = false
    client.on('data', (data) => {
      isWrite ||= data.includes('"blocked":true}\n')
      server.write(data)
    })
    server.on('data', (data) => (isWrite ? client.destroy() : client.write(data)))
    for (const [one, other] of [
      [client, server],
      [server, client],
    ])
      one.on('error', () => {}).on('close', () => other.destroy())
  }).listen(await freePort(), '127.0.0.1')
  await once(link, 'listening')
  t.teardown(() => link.close())
  const service = await startManaged(t, { env: { REDIS_URL: `redis://127.0.0.1:${link.address().port}` } })
  const user = newUser()
  await service.operate('PUT', `users/${user.npub}`, {})

  t.match(await service.operate('PUT', `users/${user.npub}/block`), {
    status: 503,
    body: { error_description: /may or may not/ },
  })

  const blocks = () => recordsIn(service.logs).filter(({ action }) => action === 'block')
  await until(async () => (await service.operate('PUT', `users/${user.npub}/block`)).status === 204)
  t.strictSame(blocks(), [
    {
      action: 'block',
      by: 'operator',
      pubkey: user.pubkey,
      before: { blocked: false },
      after: { blocked: true },
    },
  ])
})
