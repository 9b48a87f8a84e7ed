import t from 'tap'
import { startApp } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { yamlFile } from '../../helpers/provider.js'
import { startRedis } from '../../helpers/redis.js'
import { cli, outcomes } from '../../helpers/service.js'
import { freePort, needs, until } from '../../helpers/system.js'

const secretIn = ({ body }) => /data-copy="[^#]*#(.*?)"/.exec(body)[1]
const stateOf = async ({ call }, link) => (await call('POST', 'link', {}, JSON.stringify(link))).status

async function withDeputy(t, options) {
  const service = await startManaged(t, options)
  const user = newUser()
  await service.operate('PUT', `users/${user.npub}`, { roles: ['admin'] })
  return { ...service, deputy: await service.enrol(user) }
}

t.test("a deputy's passkey link stops working once the file names its owner a manager", async (t) => {
  const service = await withDeputy(t)
  const { deputy } = service
  const heir = newUser()
  const link = {
    passkey_link: secretIn(await deputy.submit('members', { do: 'passkey link', key: heir.npub })),
  }
  await service.editFile({ users: { [heir.npub]: ['admin'] } })
  t.equal(await stateOf(service, link), 400)
})

t.test("managers cannot give themselves a manager's role by their own invitation", async (t) => {
  const service = await withDeputy(t, { rules: { manager_roles: ['admin', 'owner'] } })
  const { deputy } = service
  const invitation = secretIn(await deputy.submit('members', { do: 'invite', roles: 'owner' }))
  t.equal(
    (await deputy.open('invitation', JSON.stringify({ invitation }), { origin: service.config.publicOrigin }))
      .status,
    403,
  )
})

t.test('a form grants what was meant, and says what that is', async (t) => {
  const { deputy, operate } = await withDeputy(t)
  const key = newUser().npub
  for (const name of ['save', 'invite'])
    t.match(await deputy.submit('members', { do: name, key, roles: 'wiki admin' }), {
      status: 400,
      body: /no space.*value="wiki admin"/,
    })
  await operate('PUT', `users/${key}`, {})
  t.notMatch((await deputy.submit('members', { do: 'remove', key })).body, /open invitation/)
  t.match(
    (await deputy.submit('members', { do: 'invite', roles: 'wiki, ops' })).body,
    /<li>wiki<\/li><li>ops<\/li>/,
  )
  t.match((await deputy.submit('members', { do: 'remove', key })).body, /open invitation.*value="block"/)
})

t.test("one replica's old access file destroys no link", needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const service = await startManaged(t, { env: { REDIS_URL: redis.url } })
  const { clock, config, admin } = service
  const link = {
    invitation: secretIn(await (await service.enrol(admin)).submit('members', { do: 'invite' })),
  }
  const ACCESS_FILE = yamlFile(t, { ...service.file, users: {} })
  const stale = await startApp(t, { REDIS_URL: redis.url, DATA_DIR: config.dataDir, ACCESS_FILE }, clock)
  async function pass(seconds) {
    clock.advance(seconds)
    await until(
      async () => (await redis.call('GET', `nostr-auth:v1:manager:${admin.pubkey}`)) === `${clock()}`,
    )
  }
  for (const seconds of [1, 1, 400, 400, 1]) await pass(seconds)
  t.equal(await stateOf(service, link), 200)

  await service.editFile({ users: {} })
  const revocation = await until(() => {
    clock.advance(30)
    return [...service.logs, ...stale.logs].find(({ action }) => /former manager/.test(action))
  })
  t.match(revocation, { by: 'service', pubkey: admin.pubkey, reason: /access file/ })
  await service.editFile({})
  t.equal(await stateOf(service, link), 400, 'once all have agreed for long, it is gone for good')
})

t.test('a user name that Gitea refuses is taken, with a warning', async (t) => {
  const service = await startManaged(t, { rules: { users: { [newUser().npub]: { username: 'a..b' } } } })
  const warnings = async (username) =>
    (await service.operate('PUT', `users/${newUser().npub}`, { username })).body.warnings
  t.match(await warnings('pal_'), [/Gitea refuses/])
  t.strictSame(await warnings('pal_2.x'), [])
  t.ok(service.logs.some(({ msg }) => /Gitea refuses the user name a\.\.b/.test(msg)))
})

t.test('a promotion on the page can be taken back, and the operator is told who is not named', async (t) => {
  const editor = newUser()
  const service = await startManaged(t, { rules: { users: { [editor.npub]: ['editor'] } } })
  const owner = await service.enrol(service.admin)
  const save = async (roles) =>
    (await owner.submit('members', { do: 'save', key: editor.npub, roles })).status
  t.equal(await save('admin'), 303)
  const env = { ...service.env, DATA_DIR: service.config.dataDir, PORT: `${await freePort()}` }
  const warning = new RegExp(`${editor.npub} is a manager, but not by its line`)
  t.match((await cli(t, ['doctor'], env)).stdout, warning)
  t.match(
    (await startApp(t, env)).logs.filter(({ msg }) => /not by its line/.test(msg)),
    { length: 1, 0: { msg: warning } },
  )
  t.equal(await save(''), 303)
})

t.test('a user name that an open invitation promises is given to nobody else', async (t) => {
  const { operate } = await startManaged(t)
  const { id } = (await operate('POST', 'invitations', { username: 'pal' })).body
  const tries = () => [
    operate('POST', 'invitations', { username: 'PAL' }),
    operate('PUT', `users/${newUser().npub}`, { username: 'Pal' }),
  ]
  t.strictSame(await outcomes(tries()), { conflict: 2 })
  await operate('DELETE', `invitations/${id}`)
  t.strictSame(await outcomes(tries()), { ok: 1, conflict: 1 }, 'and of two at once, one gets it')
})
