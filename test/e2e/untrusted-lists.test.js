import { randomBytes } from 'node:crypto'
import { createServer } from 'node:http'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { forge, newUser } from '../helpers/events.js'
import { listSettings, newList, startWithLists } from '../helpers/lists.js'
import { startRedis } from '../helpers/redis.js'
import { startRelay } from '../helpers/relay.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, listen, needs, scratch, until } from '../helpers/system.js'

t.jobs = 4
const [member, intruder] = [newUser(), newUser()]
const strangers = (count) =>
  Array.from({ length: count }, () => ({ pubkey: randomBytes(32).toString('hex') }))
const onlyMemberGetsIn = async (t, service) =>
  t.strictSame([await service.admits(member), await service.admits(intruder)], [true, false])

const sends =
  (...events) =>
  (say, id) => {
    for (const event of events) say('EVENT', id, event)
    say('EOSE', id)
  }

const RELAYS = {
  'forges a signature': [/forged/, (list) => sends(forge(list.edition([intruder])))],
  'changes the tags': [
    /forged/,
    (list) => sends({ ...list.edition([]), tags: list.edition([intruder]).tags }),
  ],
  'replays an older list': [/only an older/, (list) => sends(list.edition([intruder], { created_at: 1 }))],
  'dates one ahead': [
    /ahead/,
    (list) => sends(list.edition([intruder], { created_at: Math.floor(Date.now() / 1000) + 100 })),
  ],
  "answers with another author's": [
    /not asked for/,
    (list) => sends(list.edition([intruder], { user: intruder })),
  ],
  'answers with another kind': [/not asked for/, (list) => sends(list.edition([intruder], { kind: 39089 }))],
  'answers with another d tag': [
    /not asked for/,
    (list) =>
      sends(
        list.edition([], {
          tags: [
            ['d', 'x'],
            ['d', 'team'],
            ['p', intruder.pubkey],
          ],
        }),
      ),
  ],
  'sends rubbish': [/not asked for/, () => sends(null, 7, { tags: 1 })],
  'has lost the list': [/does not have/, () => sends()],
  refuses: [/refused to answer: "auth-required/, () => (say, id) => say('CLOSED', id, 'auth-required: who?')],
  stalls: [/within 10 s/, () => () => {}],
  floods: [/over 200 messages/, (list) => sends(...Array(1000).fill(forge(list.edition([intruder]))))],
  'sends too many members': [
    /over 50000 members/,
    (list) => sends(list.edition([intruder, ...strangers(50_000)])),
  ],
  'sends too many bytes': [/over 8192 KiB/, () => (say) => say('NOTICE', 'x'.repeat(2 ** 23))],
  vanishes: [/closed the connection/, (_list, relay) => relay.cut],
}

t.test('the last good list stays, and the log says why, when a relay', async (t) => {
  const [list, relay] = [newList(), await startRelay(t)]
  const good = list.edition([member])
  relay.publish(good)
  const service = await startWithLists(t, listSettings(t, { [list.name]: [] }, [relay]))
  await until(() => service.admits(member))
  for (const [name, [reason, behaviour]] of Object.entries(RELAYS)) {
    await t.test(name, async (t) => {
      service.logs.length = 0
      relay.answer = behaviour(list, relay)
      await service.logged(new RegExp(`${reason.source}.*last good list stays`))
      await onlyMemberGetsIn(t, service)
      relay.answer = sends(good)
      await service.logged(/works again/)
    })
  }
})

t.test('the same, when a host', async (t) => {
  const names = (user) => JSON.stringify({ names: { ops: user.pubkey } })
  const honest = (response) => response.end(`\ufeff${names(member)}`)
  let answer = honest
  const host = createServer(({ url }, response) =>
    url === '/moved' ? response.end(names(intruder)) : answer(response),
  )
  const url = `http://localhost:${await listen(t, host)}/.well-known/nostr.json`
  const service = await startWithLists(t, listSettings(t, { [url]: [] }))
  await until(() => service.admits(member))
  const bomb = gzipSync(names(intruder) + ' '.repeat(2 ** 25))
  const HOSTS = {
    redirects: [
      /302.*redirect/,
      (response) => response.writeHead(302, { location: '/moved' }).end(names(intruder)),
    ],
    fails: [/answered 500/, (response) => response.writeHead(500).end(names(intruder))],
    'sends a page': [/no JSON object/, (response) => response.end('<html>')],
    'sends no keys': [/no key in it/, (response) => response.end('{"names": {"ops": 1}}')],
    floods: [
      /over 8192 KiB/,
      (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(bomb),
    ],
    stalls: [/within 10 s/, (response) => response.write('{')],
    vanishes: [/cannot be reached/, (response) => response.destroy()],
  }
  for (const [name, [reason, behaviour]] of Object.entries(HOSTS)) {
    await t.test(name, async (t) => {
      answer = behaviour
      await service.logged(new RegExp(`${reason.source}.*last good list stays`))
      await onlyMemberGetsIn(t, service)
    })
  }
  answer = (response) => response.end('{"names": {}}')
  await until(async () => !(await service.admits(member)))
  answer = honest
  t.ok(
    await until(() => service.admits(member)),
    'an empty list is a change, and so is a return to an earlier one',
  )
})

t.test('relays that stall, redirect or forge hold up neither a good one nor a login', async (t) => {
  const list = newList()
  const [good, hidden, stalled] = [
    await startRelay(t),
    await startRelay(t),
    await startRelay(t, { answer() {} }),
  ]
  const redirecting = createServer((_request, response) =>
    response.writeHead(302, { location: hidden.url }).end(),
  )
  const forgeries = Array.from({ length: 30 }, () => forge(list.edition([intruder])))
  const relays = [
    stalled,
    { url: `ws://localhost:${await listen(t, redirecting)}` },
    await startRelay(t, { events: forgeries }),
    good,
  ]
  const service = await startWithLists(t, listSettings(t, { [list.name]: [] }, relays))
  await service.logged(/cannot be reached \(Unexpected server response: 302/)
  good.publish(list.edition([member, ...strangers(10_000)]))
  await until(() => service.admits(member))
  await onlyMemberGetsIn(t, service)
  t.equal(stalled.requests.length, 1, 'the first question is still open')
  t.equal(hidden.requests.length, 0)
})

for (const place of ['DATA_DIR', 'Redis']) {
  t.test(
    `${place} keeps an older list from coming back after a restart`,
    place === 'Redis' ? needs('redis-server') : {},
    async (t) => {
      const list = newList()
      const older = list.edition([intruder])
      const relay = await startRelay(t, { events: [list.edition([member])] })
      const redis =
        place === 'Redis' &&
        (await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] }))
      const env = {
        ...listSettings(t, { [list.name]: [] }, [relay]),
        ...(redis ? { REDIS_URL: redis.url } : { DATA_DIR: scratch(t) }),
      }
      const before = await startWithLists(t, env)
      // By the next round, it has saved its copy.
      await before.logged(/has 1 member/)
      const asked = relay.requests.length
      await until(() => relay.requests.length > asked)
      await before.app.close()
      relay.events = [older]
      // The new replica even starts while Redis is down.
      if (redis) await redis.process.stop()
      const after = await startWithLists(t, env)
      if (redis) await redis.start()
      await after.logged(/only an older/)
      t.equal(
        after.logs.filter(({ msg }) => /has 1 member/.test(msg)).length,
        1,
        'the older one never applied',
      )
      after.clock.advance(2)
      await onlyMemberGetsIn(t, after)
    },
  )
}

t.test('doctor, whois and a metric tell of each list', async (t) => {
  const [list, unread] = [newList(), newList({ kind: 3 })]
  const relay = await startRelay(t, { events: [list.edition([member, intruder])] })
  const settings = (lists) => listSettings(t, lists, [relay], { blocked: [intruder.npub] })
  const env = { ...settings({ [list.name]: ['editor'] }), DATA_DIR: scratch(t), PORT: await freePort() }
  t.match(await cli(t, ['doctor'], env), {
    code: 0,
    stdout: /has 2 members\. It was read \d+ s ago, and was edited at 20/,
  })
  const whois = async (key) => (await cli(t, ['whois', key], env)).stdout
  t.match(
    await whois(member.pubkey),
    new RegExp(`gets in, with the roles: user, editor\n- It is in the list ${list.name}`),
  )
  t.match(await whois(intruder.npub), /is refused\.\n- It is in "blocked"/)
  t.match(await whois(newUser().npub), /is refused\.\n.*the default is deny/)

  const both = { ...env, ...settings({ [list.name]: [], [unread.name]: [] }), METRICS_PORT: await freePort() }
  t.match(await cli(t, ['doctor'], both), { code: 1, stdout: /PROBLEM +The list follows:.* never been read/ })
  await startService(t, both)
  const metrics = async () => (await fetch(`http://localhost:${both.METRICS_PORT}/metrics`)).text()
  await until(async () => new RegExp(`list_age_seconds{list="${list.name}"} \\d`).test(await metrics()))
  t.match(await metrics(), /list_age_seconds{list="follows:[\da-f]{8}"} \+Inf/)
  t.notMatch(await metrics(), unread.author.npub)
  relay.events = []
  t.match(await whois(member.npub), /gets in/, "from the service's copy")
})
