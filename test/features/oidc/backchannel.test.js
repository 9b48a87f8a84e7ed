import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose'
import t from 'tap'
import { stringify } from 'yaml'
import { parse } from '../../../dist/access/clients/parse-clients.js'
import { BASE, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { listSettings, newList, startWithLists } from '../../helpers/lists.js'
import { startManaged } from '../../helpers/managed.js'
import { asProvider, CLIENTS, GOODBYE, returned, yamlFile } from '../../helpers/provider.js'
import { startReceiver } from '../../helpers/receiver.js'
import { startRelay } from '../../helpers/relay.js'
import { freePort, until } from '../../helpers/system.js'

const clientsAt = ({ url }) => ({
  ...CLIENTS,
  git: { ...CLIENTS.git, backchannel_logout_uri: `${url}/git` },
  staff: { ...CLIENTS.staff, backchannel_logout_uri: `${url}/staff` },
})

async function withReceiver(t, { start, answer, rules, env } = {}) {
  const receiver = await startReceiver(t, answer)
  const CLIENTS_FILE = yamlFile(t, { clients: clientsAt(receiver) })
  const service = await startManaged(t, {
    start,
    rules: { default: 'allow', ...rules },
    env: { CLIENTS_FILE, ...env },
  })
  const setRoles = ({ npub }, roles) => service.operate('PUT', `users/${npub}`, { roles })
  /** All that was sent about a user. A last notice to each client shows that nothing else waits. */
  async function told(user, count) {
    await receiver.about(user, count)
    const last = newUser()
    await setRoles(last, ['staff'])
    await service.operate('DELETE', `users/${last.npub}/sessions`)
    await receiver.about(last, 2)
    const all = await receiver.about(user, 0)
    return all.toSorted((a, b) => a.aud.localeCompare(b.aud)).map(({ aud, sid }) => `${aud} ${sid ?? 'all'}`)
  }
  return { ...service, receiver, setRoles, told }
}

t.test(
  'backchannel-logout-discovery-endpoint-verification and backchannel-rp-initiated-logout',
  async (t) => {
    const { signIn, send, receiver, clock } = await withReceiver(t)
    t.has((await send('GET', '/.well-known/openid-configuration')).body, {
      backchannel_logout_supported: true,
      backchannel_logout_session_supported: true,
    })
    const browser = await signIn()
    const { id_token, claims, access_token } = await browser.grant()
    t.notMatch(
      [access_token, browser.tokens.access_token].map((token) => decodeJwt(token).sid).join(),
      claims.sid,
    )
    t.equal((await browser.grant({ client_id: 'spa' })).claims.sid, undefined)
    const leaving = { id_token_hint: id_token, post_logout_redirect_uri: GOODBYE, state: 's' }
    t.equal((await browser.endSession(leaving)).headers.location, `${GOODBYE}?state=s`)
    t.equal(returned(await browser.authorize({ prompt: 'none' })).error, 'login_required')

    const [{ token, type }] = await receiver.about(browser.user, 1)
    const keys = createLocalJWKSet((await send('GET', '/.well-known/jwks.json')).body)
    const { jti, ...payload } = (
      await jwtVerify(token, keys, { typ: 'logout+jwt', currentDate: new Date(clock()) })
    ).payload
    t.strictSame(payload, {
      iss: BASE,
      aud: 'git',
      iat: clock.seconds(),
      exp: clock.seconds() + 120,
      sub: browser.user.pubkey,
      sid: claims.sid,
      events: { 'http://schemas.openid.net/event/backchannel-logout': {} },
    })
    t.match([jti, type], [/./, 'application/x-www-form-urlencoded'])
  },
)

testOnBothStores(
  t,
  'the end of one sign-in is told to each client that got tokens from it',
  async (t, start) => {
    const service = await withReceiver(t, { start })
    const endings = {
      logout: (browser) => service.logout(browser.tokens.access_token),
      revoke: (browser) => service.revoke(browser.tokens.refresh_token),
      'another key': (browser) =>
        service.post(service.sign(), { headers: { origin: BASE, cookie: browser.cookie } }),
      'a passkey': async ({ user }) =>
        service.operate('DELETE', `users/${user.npub}/passkeys/${(await service.passkeysOf(user))[0].id}`),
    }
    for (const [name, end] of Object.entries(endings)) {
      const user = newUser()
      await service.setRoles(user, name === 'a passkey' ? ['staff', 'admin'] : ['staff'])
      const browser = await (name === 'a passkey' ? service.enrol(user) : service.signIn(user))
      await (await (name === 'a passkey' ? service.enrol(user) : service.signIn(user))).grant()
      const before = await service.told(user, 0)
      const offline = await browser.grant({ scope: 'openid offline_access' })
      const { sid } = offline.claims
      t.equal(decodeJwt((await service.renew(offline.refresh_token)).body.id_token).sid, sid)
      await service.asClient('revoke', 'staff', {
        token: (await browser.grant({ client_id: 'staff' })).refresh_token,
      })
      t.strictSame(await service.told(user, 0), before, "a client's revoke is not told")
      await end(browser)
      const told = (await service.told(user, before.length + 2)).filter((line) => !before.includes(line))
      t.strictSame([...new Set(told)], [`git ${sid}`, `staff ${sid}`], name)
    }
  },
)

testOnBothStores(t, 'a key that loses access is signed out of all that it could open', async (t, start) => {
  const inFile = newUser()
  const service = await withReceiver(t, {
    start,
    rules: { default: 'deny', users: { [inFile.npub]: ['staff'] } },
  })
  const { operate, setRoles } = service
  const everywhere = (sid) => [`git ${sid}`, 'git all', 'staff all']
  const losses = {
    'sessions end': [({ npub }) => operate('DELETE', `users/${npub}/sessions`), everywhere],
    block: [({ npub }) => operate('PUT', `users/${npub}/block`), everywhere],
    guard: [(user) => setRoles(user, ['staff', 'admin']), everywhere],
    role: [(user) => setRoles(user, []), () => ['staff all']],
    file: [() => service.editFile({ users: {} }), everywhere],
    client: [
      () => {
        const clients = clientsAt(service.receiver)
        writeFileSync(
          service.config.clientsFile,
          stringify({ clients: { ...clients, git: { ...clients.git, roles: ['x'] } } }),
        )
      },
      (sid) => [`git ${sid}`, 'git all'],
    ],
  }
  for (const [name, [lose, expected]] of Object.entries(losses)) {
    const user = name === 'file' ? inFile : newUser()
    if (user !== inFile) await setRoles(user, ['staff'])
    const lines = expected((await (await service.signIn(user)).grant()).claims.sid)
    await lose(user)
    const told =
      name === 'client'
        ? (await service.receiver.about(user, 2)).map(({ aud, sid }) => `${aud} ${sid ?? 'all'}`)
        : await service.told(user, lines.length)
    t.strictSame(told, lines, name)
  }
})

t.test(
  "so is one that a list drops, or that loses the default's allow or its place under a cap",
  async (t) => {
    const [list, user, receiver] = [newList(), newUser(), await startReceiver(t)]
    const relay = await startRelay(t, { takesBots: true, events: [list.edition([user])] })
    const CLIENTS_FILE = yamlFile(t, { clients: clientsAt(receiver) })
    const settings = { ...listSettings(t, { [list.name]: [] }, [relay]), CLIENTS_FILE }
    const provider = asProvider(await startWithLists(t, settings))
    await until(async () => (await provider.login({ user })).status === 200)
    await (await provider.signIn(user)).grant()
    relay.events = [list.edition([newUser()])]
    t.match(await receiver.about(user, 2), [{ sid: /./ }, { sid: undefined }])

    const service = await withReceiver(t, { env: { MAX_SESSIONS: '2' } })
    const evicted = await service.signIn()
    const { sid } = (await evicted.grant()).claims
    const stranger = await service.signIn()
    t.match(await service.receiver.about(evicted.user, 1), [{ sid }])
    await service.editFile({ default: 'deny' })
    t.match(await service.receiver.about(stranger.user, 1), [{ aud: 'git' }])
  },
)

testOnBothStores(t, "so is one that was listed, and then loses the default's allow", async (t, start) => {
  const user = newUser()
  const service = await withReceiver(t, { start, rules: { users: { [user.npub]: ['staff'] } } })
  const { sid } = (await (await service.signIn(user)).grant()).claims
  await service.editFile({ users: {} })
  t.match(await service.receiver.about(user, 1), [{ aud: 'staff' }])
  await service.editFile({ default: 'deny', users: {} })
  t.strictSame(await service.told(user, 3), [`git ${sid}`, 'git all', 'staff all'])
})

t.test('a client that hangs delays no sign-out and no other client', async (t) => {
  const METRICS_PORT = `${await freePort()}`
  const answer = (response, path) =>
    path === '/git' || response.writeHead(302, { location: '/elsewhere' }).end()
  const { setRoles, operate, receiver, logs } = await withReceiver(t, { answer, env: { METRICS_PORT } })
  for (const user of [newUser(), newUser(), newUser()]) {
    await setRoles(user, ['staff'])
    t.equal((await operate('DELETE', `users/${user.npub}/sessions`)).status, 204)
  }
  await until(
    () => logs.filter(({ client, outcome }) => client === 'staff' && outcome === 'refused').length === 3,
  )
  t.equal(receiver.got.filter(({ path }) => path === '/staff').length, 3)
  t.match(
    await (await fetch(`http://localhost:${METRICS_PORT}/metrics`)).text(),
    'logouts_total{client="staff",outcome="refused"} 3',
  )
  t.notMatch(JSON.stringify(logs), receiver.got[0].token)
})

t.test('a bad URI makes the clients file a bad one', async (t) => {
  for (const uri of [
    'app:/bye',
    'https://a.example/#x',
    'https://me:secret@a.example/',
    'https://*.example/',
    '/bye',
    '[https://a.example/]',
  ])
    t.throws(
      () =>
        parse(
          `clients:\n  a:\n    public: true\n    redirect_uris: [https://a.example/]\n    backchannel_logout_uri: ${uri}`,
          '',
        ),
      /^line 5: "backchannel_logout_uri"/,
    )
})

t.test('a client that asks for it gets no sub beside a sid, and its 400 is no warning', async (t) => {
  const receiver = await startReceiver(t, (response) => response.writeHead(400).end())
  const git = { ...CLIENTS.git, backchannel_logout_uri: receiver.url, backchannel_logout_sid_only: true }
  const service = await startManaged(t, {
    rules: { default: 'allow' },
    env: { CLIENTS_FILE: yamlFile(t, { clients: { git } }) },
  })
  const browser = await service.signIn()
  const { sid } = (await browser.grant()).claims
  await service.operate('PUT', `users/${browser.user.npub}/block`)
  const told = () => service.logs.filter(({ outcome }) => outcome === 'refused')
  await until(() => told().length === 2)
  t.strictSame(
    receiver.got.map((token) => [token.sub, token.sid]),
    [
      [undefined, sid],
      [browser.user.pubkey, undefined],
    ],
  )
  t.match(told(), [{ level: 30 }, { level: 30 }])
})

t.test('a key that moves to a list which is still loading is told of only if that lacks it', async (t) => {
  const [list, moved, dropped] = [newList(), newUser(), newUser()]
  const relay = await startRelay(t, { takesBots: true, events: [] })
  const rules = { default: 'deny', users: { [moved.npub]: [], [dropped.npub]: [] } }
  const service = await withReceiver(t, { rules, env: { LIST_RELAYS: relay.url, LIST_REFRESH: '1s' } })
  await service.editFile({ users: {}, lists: { [list.name]: [] } })
  t.strictSame(await service.told(dropped, 0), [])
  relay.events = [list.edition([moved])]
  t.strictSame([await service.told(dropped, 1), await service.told(moved, 0)], [['git all'], []])
})

t.test('a stop announces the last edit, and saves the notice that it could not send', async (t) => {
  const user = newUser()
  const answer = (response, path) => response.writeHead(path === '/staff' ? 503 : 200).end()
  const service = await withReceiver(t, { answer, rules: { users: { [user.npub]: ['staff'] } } })
  writeFileSync(service.env.ACCESS_FILE, stringify({ ...service.file, blocked: [user.npub] }))
  await service.app.close()
  t.match(
    service.receiver.got.find(({ aud }) => aud === 'git'),
    { sub: user.pubkey },
  )
  t.match(readFileSync(join(service.config.dataDir, 'outbox.jsonl'), 'utf8'), /^[^\n]*"to":"staff"[^\n]*\n$/)
})
