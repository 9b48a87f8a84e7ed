import { createServer } from 'node:http'
import fc from 'fast-check'
import { neventEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { readFromHost } from '../../dist/access/lists/from-host.js'
import { readFromRelay } from '../../dist/access/lists/from-relay.js'
import { parse } from '../../dist/access/parse-policy.js'
import { EventReader, queryFor } from '../../dist/access/relays/event-reader.js'
import { Relays } from '../../dist/access/relays/relays.js'
import { forge, newUser, signEvent } from '../helpers/events.js'
import { listSettings, newList, startWithLists } from '../helpers/lists.js'
import { RELAY_MODES, startRelay } from '../helpers/relay.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, listen, scratch, until } from '../helpers/system.js'

t.jobs = 4
const member = newUser()
const by = (user, kind, tags, created_at) => signEvent({ user, kind, tags, created_at })
const addressOf = ({ author }, kind = 30000) => ['a', `${kind}:${author.pubkey}:${kind === 3 ? '' : 'team'}`]

const WAYS = {
  'a deletion by address': (list, { created_at }) => by(list.author, 5, [addressOf(list)], created_at),
  'a deletion by id': (list, { id, created_at }) => by(list.author, 5, [['e', id]], created_at + 500),
  'a request to vanish': (list, { created_at }) => by(list.author, 62, [['relay', 'ALL_RELAYS']], created_at),
}

for (const [name, retire] of Object.entries(WAYS)) {
  t.test(`${name} empties a list, lastingly, until a newer edition`, async (t) => {
    const list = newList()
    const edition = list.edition([member])
    const [stale, other] = [await startRelay(t, { events: [edition] }), await startRelay(t)]
    const env = { ...listSettings(t, { [list.name]: [] }, [stale, other]), DATA_DIR: scratch(t) }
    const before = await startWithLists(t, env)
    await until(() => before.admits(member))
    other.publish(retire(list, edition))
    await before.logged(/is retired/)
    t.notOk(await before.admits(member))
    t.match(
      (await cli(t, ['whois', member.npub], { ...env, DATA_DIR: scratch(t) })).stdout,
      /is refused.*is retired/s,
      'with no copy',
    )
    await before.app.close()

    other.events = []
    const asked = stale.requests.length
    const after = await startWithLists(t, env)
    await until(() => stale.requests.length > asked + 1)
    after.clock.advance(2)
    t.notOk(await after.admits(member))
    t.notOk(
      after.logs.some(({ level }) => level >= 40),
      'it is no outage',
    )
    stale.publish(list.edition([member]))
    t.ok(await until(() => after.admits(member)))
  })
}

t.test("a deletion counts only if it is the author's, and covers this edition", async (t) => {
  const [list, stranger] = [newList(), newUser()]
  const edition = list.edition([member])
  const { id, created_at } = edition
  const events = [
    edition,
    by(stranger, 5, [addressOf(list), ['e', id]], created_at),
    forge(by(list.author, 5, [addressOf(list), ['e', id]], created_at)),
    by(list.author, 5, [addressOf(list)], created_at - 1),
    by(list.author, 5, [addressOf(list, 39089)], created_at),
    by(list.author, 62, [['relay', 'wss://other.example']], created_at),
  ]
  const relay = await startRelay(t, {
    answer(say, id) {
      for (const event of events) say('EVENT', id, event)
      say('EOSE', id)
    },
  })
  const service = await startWithLists(t, listSettings(t, { [list.name]: [] }, [relay]))
  await until(() => relay.requests.length > 3)
  t.ok(await service.admits(member))
})

t.test('an edition ends at its expiration tag', async (t) => {
  const list = newList({ kind: 3 })
  const tags = [
    ['p', member.pubkey],
    ['expiration', `${Math.floor(Date.now() / 1000) + 100}`],
  ]
  const relay = await startRelay(t, { events: [list.edition([], { tags })] })
  const service = await startWithLists(t, listSettings(t, { [list.name]: [] }, [relay]))
  await until(() => service.admits(member))
  relay.events = []
  service.clock.advance(105)
  t.notOk(await service.admits(member))
  t.ok(await service.logged(/is retired.*expiration/))
})

t.test('doctor and the metrics tell a retired list, and an author who publishes elsewhere', async (t) => {
  const [retired, moved] = [newList(), newList()]
  const outbox = by(
    moved.author,
    10002,
    [
      ['r', 'wss://home.example'],
      ['r', 'wss://inbox.example', 'read'],
    ],
    1,
  )
  const relay = await startRelay(t, {
    events: [by(retired.author, 5, [addressOf(retired)], 1), moved.edition([member]), outbox],
  })
  const env = {
    ...listSettings(t, { [retired.name]: [], [moved.name]: [] }, [relay]),
    PORT: await freePort(),
    METRICS_PORT: await freePort(),
  }
  const { code, stdout } = await cli(t, ['doctor'], env)
  t.equal(code, 0)
  t.match(stdout, /^ok .*is retired.*its author deleted it/m)
  t.match(stdout, /^warning .*is at "wss:\/\/home.example", and none of those is read/m)
  await startService(t, env)
  const metrics = async () => (await fetch(`http://localhost:${env.METRICS_PORT}/metrics`)).text()
  await until(async () => (await metrics()).includes(`list_retired{list="${retired.name}"} 1`))
  t.match(await metrics(), new RegExp(`list_age_seconds{list="${retired.name}"} \\d`))
  relay.publish(by(moved.author, 10002, [['r', relay.url]], 2))
  t.notMatch((await cli(t, ['doctor'], env)).stdout, /none of those/)
})

t.test('32 lists and the profiles share one connection', async (t) => {
  const lists = Array.from({ length: 32 }, () => newList())
  const relay = await startRelay(t, {
    ...RELAY_MODES['nostr-rs-relay'],
    events: lists.map((list) => list.edition([member])),
  })
  const env = listSettings(t, Object.fromEntries(lists.map(({ name }, index) => [name, [`r${index}`]])), [
    relay,
  ])
  const service = await startWithLists(t, { ...env, PROFILE_RELAYS: relay.url })
  t.ok(
    await until(
      async () =>
        (await service.me((await service.login({ user: member })).body.access_token)).body.roles?.length ===
        33,
    ),
  )
  await until(() => relay.requests.length > 100)
  t.equal(relay.connections, 1)
})

t.test('a relay that refuses is asked ever less often, and its words are passed on', async (t) => {
  const relay = await startRelay(t, { refuses: () => 'slow down' })
  let now = 0
  const relays = new Relays(() => now)
  t.teardown(() => relays.close())
  for (; now < 300_000; now += 1000) await relays.ask(relay.url, 'list', [{}])
  t.equal(relay.connections, 6)
  t.match((await relays.ask(relay.url, 'list', [{}])).fault, /429\): "slow down"/)
  relay.refuses = undefined
  now += 120_000
  t.equal((await relays.ask(relay.url, 'list', [{}])).fault, undefined)
})

t.test('an unchanged event is verified once, and no message from a relay or host throws', async (t) => {
  const list = newList()
  const edition = list.edition([member])
  const relay = await startRelay(t, { events: [edition] })
  let checks = 0
  const reader = new EventReader(async () => ++checks > 0, Date.now, 60)
  t.teardown(() => reader.close())
  const address = { kind: 30000, pubkey: list.author.pubkey, identifier: 'team' }
  for (const _ of [1, 2, 3]) await reader.read(relay.url, 'list', [queryFor(address)])
  t.equal(checks, 1)

  let body
  const url = `http://localhost:${await listen(
    t,
    createServer((_request, response) => response.end(body)),
  )}`
  const damaged = fc
    .dictionary(fc.constantFrom(...Object.keys(edition)), fc.jsonValue())
    .map((fields) => ({ ...edition, ...fields }))
  const odd = fc.tuple(
    fc.constantFrom(30000, 5, 62, 10002),
    fc.array(
      fc.array(fc.oneof(fc.string(), fc.constantFrom('d', 'team', 'r', 'p', 'expiration')), { maxLength: 3 }),
    ),
  )
  const value = fc.oneof(
    fc.jsonValue(),
    damaged,
    odd.map(([kind, tags]) => by(list.author, kind, tags, 1)),
  )
  const type = fc.oneof(fc.constantFrom('EVENT', 'EVENT', 'NOTICE', 'CLOSED', 'AUTH'), fc.jsonValue())
  const survives = async (messages, names) => {
    relay.answer = (say, id) => {
      for (const [type, value, isAddressed] of messages) say(type, isAddressed ? id : value, value)
      say('EOSE', id)
    }
    body = JSON.stringify({ names })
    await Promise.all([readFromRelay(reader, relay.url, address), readFromHost(url, 1)])
  }
  await t.resolves(
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(type, value, fc.boolean()), { maxLength: 4 }),
        fc.jsonValue(),
        survives,
      ),
      { seed: 1, numRuns: 150 },
    ),
  )
})

t.test('a warning gives the real cause', async (t) => {
  const host = createServer(({ url }, response) =>
    url === '/empty' ? response.end('{"names":{}}') : response.writeHead(400).end('name is required'),
  )
  const url = `http://localhost:${await listen(t, host)}`
  const service = await startWithLists(t, listSettings(t, { [`${url}/empty`]: [], [`${url}/strict`]: [] }))
  t.match(await service.logged(/0 members/), { level: 40, msg: /answer only "\?name="/ })
  t.ok(await service.logged(/answered 400: "name is required"/))
})

t.test('what clients give to copy is accepted, or explained', async (t) => {
  const { name, author } = newList({ kind: 39089 })
  const idOf = (text) => parse(`default: deny\nlists:\n  ${text}: []`).lists[0].source.id
  for (const text of [
    `https://following.space/d/team?p=${author.pubkey}`,
    `https://client.example/a/${name}`,
  ])
    t.equal(idOf(text), idOf(name))
  t.throws(() => idOf(neventEncode({ id: author.pubkey })), /Copy the list's naddr/)
})
