import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { startApp } from '../helpers/app.js'
import { newUser } from '../helpers/events.js'
import { newWebhookSecret, startHook } from '../helpers/hook.js'
import { ADMIN_KEY, asManaged } from '../helpers/managed.js'
import { CLIENTS, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { startRedis } from '../helpers/redis.js'
import { PUBLIC_URL, replicasOf } from '../helpers/replicas.js'
import { cli } from '../helpers/service.js'
import { needs, until } from '../helpers/system.js'

const textsIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => `${name} ${readFileSync(join(folder, name), 'utf8')}`)

async function dumpOf(redis) {
  const readers = { string: ['get'], list: ['lrange', 0, -1], zset: ['zrange', 0, -1] }
  const texts = []
  for (const key of await redis.call('keys', '*')) {
    const [command, ...args] = readers[await redis.call('type', key)] ?? ['get']
    const value = String(await redis.call(command, key, ...args))
    texts.push(`${key} ${value} ${key.includes('upload') ? Buffer.from(value.split(' ')[2], 'base64') : ''}`)
  }
  return texts
}

t.test(
  'a key is erased from Redis and from every DATA_DIR, also that of a replica that was away',
  needs('redis-server'),
  async (t) => {
    const [redis, receiver, webhook] = [
      await startRedis(t),
      await startReceiver(t),
      await startHook(t, () => [503]),
    ]
    const replica = replicasOf(t, { personal_token_roles: ['user'] })
    const env = {
      REDIS_URL: redis.url,
      CLIENTS_FILE: yamlFile(t, {
        clients: { git: { ...CLIENTS.git, backchannel_logout_uri: receiver.url } },
      }),
      WEBHOOK_URL: webhook.url,
      WEBHOOK_SECRET: newWebhookSecret(),
    }
    const [one, two, away] = await Promise.all([1, 2, 3].map(() => replica(t, env)))
    const [user, other, asker] = [newUser(), newUser(), newUser()]
    const invitation = await one.invite({ name: 'Zoë Firstname', username: 'firstuser', note: 'firstnote' })
    await one.signWith(user, { invitation })
    await one.operate('PUT', `users/${user.npub}`, {
      roles: ['admin'],
      name: 'Secondname',
      username: 'seconduser',
      note: 'secondnote',
    })
    const browser = await one.enrol(user)
    await browser.grant()
    await browser.code()
    await one.operate('POST', `users/${user.npub}/tokens`, { app: PUBLIC_URL, name: 'tokenname' })
    await browser.submit('members', { do: 'save', key: other.npub, name: 'Other', roles: 'm' })
    await browser.submit('members', { do: 'invite' })
    const manager = await one.enrol(
      await one
        .add()
        .then(async (key) => (await one.operate('PUT', `users/${key.npub}`, { roles: ['admin'] })) && key),
    )
    await manager.submit('account', {})
    await one.upload({ cookie: manager.cookie }, manager.proof, `key,name\n${user.npub},Secondname`)
    const { ticket } = (await one.signWith(asker)).body
    await one.call('POST', 'request', {}, JSON.stringify({ ticket, name: 'Askername' }))

    const traces = new RegExp(
      [
        user.npub,
        asker.pubkey,
        'Firstname',
        'Secondname',
        '(first|second)(user|note)',
        'tokenname',
        'Askername',
        browser.passkey.id,
      ]
        .filter(Boolean)
        .join('|'),
    )
    const folders = [one, two, away].map((service) => service.env.DATA_DIR)
    await until(() =>
      folders.every((folder) =>
        ['Askername', 'tokenname'].every((word) => textsIn(folder).join().includes(word)),
      ),
    )
    await away.stop()

    t.equal((await two.operate('DELETE', `users/${asker.npub}/data`)).status, 204)
    writeFileSync(join(two.env.DATA_DIR, 'set-aside-roster-x.jsonl'), `{"pubkey":"${user.pubkey}"}`)
    t.match(
      (await cli(t, ['members', 'erase', user.npub], { ...two.env, PORT: two.port })).stdout,
      /still named in .*set-aside-roster-x/,
    )
    t.ok(await receiver.about(user, 2), 'the app is told')
    await replica(t, { ...env, DATA_DIR: away.env.DATA_DIR })
    const kept = `{"pubkey":"${user.pubkey}","needs_passkey":true}`
    const left = async () =>
      [...(await dumpOf(redis)), ...folders.flatMap(textsIn)]
        .filter((text) => !text.startsWith('set-aside'))
        .filter((text) => traces.test(text) || text.replace(kept, '').includes(user.pubkey))
    await until(async () => (await left()).length === 0, 8000).catch(() => {})
    t.strictSame(
      (await left()).map((text) => text.slice(0, 60) + traces.exec(text)),
      [],
    )

    const { events } = (await one.operate('GET', 'history')).body
    t.match(events[0], { action: 'erase', pubkey: null, by: 'operator' })
    t.match(
      events.find(({ pubkey }) => pubkey === other.pubkey),
      { by: 'erased', name: 'Other' },
    )
    const put = async ({ npub }, fields) => (await one.operate('PUT', `users/${npub}`, fields)).outcome
    t.equal(await put(other, { username: 'FirstUser' }), 'conflict', 'its user names go to nobody else')
    t.equal(await put(user, { username: 'firstuser' }), 'ok')
    t.equal((await one.signWith(user)).outcome, 'passkey_required')
  },
)

t.test('a backend with no access file looks up, blocks and erases its users', async (t) => {
  const service = asManaged(await startApp(t, { ADMIN_KEYS: ADMIN_KEY }))
  const { user, tokens } = await service.signIn()
  const operate = (method, path = '') => service.operate(method, `users/${user.npub}${path}`)
  t.strictSame((await service.operate('GET', 'users')).body.users, [(await operate('GET')).body])
  t.equal((await operate('DELETE', '/data')).status, 204)
  t.strictSame([(await operate('GET')).status, (await service.me(tokens.access_token)).status], [404, 401])
  t.notMatch(textsIn(service.config.dataDir).join(), new RegExp(`${user.pubkey}|roster-`))

  t.equal((await operate('PUT', '/block')).status, 204)
  await operate('DELETE', '/data')
  t.equal((await service.login({ user })).outcome, 'access_denied', 'a block stays')
  await operate('DELETE', '/block')
  await operate('PUT')
  const { access_token } = (await service.login({ user })).body
  await operate('DELETE')
  t.equal((await service.me(access_token)).status, 401, 'a removal signs out')
  t.equal((await service.operate('POST', 'invitations', {})).status, 403)
})
