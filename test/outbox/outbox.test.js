// The outbox alone, with a channel that posts each notice as it is.

import t from 'tap'
import { loadConfig } from '../../dist/config/config.js'
import { openStore } from '../../dist/core/store/open-store.js'
import { deliver } from '../../dist/outbox/channel.js'
import { MAX_NOTICES, Outbox } from '../../dist/outbox/outbox.js'
import { fakeClock, memoryLog } from '../helpers/app.js'
import { startHook } from '../helpers/hook.js'
import { startRedis } from '../helpers/redis.js'
import { tally } from '../helpers/service.js'
import { needs, scratch, until } from '../helpers/system.js'

const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index)

/** `answer` is as for a hook. */
async function startOutbox(t, env, answer, channel) {
  const [clock, reports, { log, lines }] = [fakeClock(), [], memoryLog()]
  const { got, url } = await startHook(t, answer)
  const config = loadConfig({ DATA_DIR: scratch(t), ...env })
  const repeater = { every() {} }
  const store = await openStore(config, clock, log, repeater)
  t.teardown(() => store.close())
  function replica(replicaId, dataDir = config.dataDir) {
    const outbox = new Outbox({ store, clock, replicaId, log, repeater, config: { dataDir } })
    outbox.channels.set('test', {
      triesFor: 3_600_000,
      parallel: 1,
      send: (notice) =>
        deliver({ url, headers: {}, body: JSON.stringify({ ...notice, sentAt: clock.seconds() }) }, clock()),
      report: ({ to, n }, { outcome }) => reports.push(`${to} ${n} ${outcome}`),
      ...channel,
    })
    const timer = setInterval(() => outbox.work(), 10)
    const kill = () => clearInterval(timer)
    t.teardown(kill)
    return Object.assign(outbox, {
      kill,
      put: (numbers, fields, limit) =>
        outbox.add(
          numbers.map((n) => ({ id: `${fields?.to} ${n}`, kind: 'test', to: 'a', n, ...fields })),
          limit,
        ),
      isEmpty: () => until(() => outbox.measure().count === 0),
      /** Moves the clock, and lets the outbox do all that is then due. */
      async pass(seconds) {
        clock.advance(seconds)
        for (const _ of range(3)) await outbox.work()
      },
    })
  }
  return { clock, got, reports, lines, store, replica, outbox: replica('one') }
}

function onBothStores(name, body) {
  t.test(`${name} (memory)`, (t) => body(t, (...args) => startOutbox(t, {}, ...args)))
  t.test(`${name} (Redis)`, needs('redis-server'), async (t) => {
    const redis = await startRedis(t)
    await body(t, (...args) => startOutbox(t, { REDIS_URL: redis.url }, ...args), redis)
  })
}

onBothStores(
  'each notice comes once and in order, and an urgent one waits for no other',
  async (t, start) => {
    const { outbox, got } = await start(({ n }) => (n === 30 ? undefined : [204]))
    await Promise.all([outbox.put(range(60)), outbox.put(range(60))])
    await until(() => got.length === 31)
    await outbox.put([-1], { isUrgent: true })
    await until(() => got.length === 32)
    t.strictSame(
      got.map(({ n }) => n),
      [...range(31), -1],
    )
  },
)

onBothStores(
  'a dead receiver is probed with one notice after another, and holds up nobody else',
  async (t, start) => {
    const { outbox, got, reports, clock } = await start(({ to }) => [to === 'a' ? 503 : 200])
    const began = clock.seconds()
    await outbox.put(range(200))
    await outbox.put(range(3), { to: 'b' })
    await until(() => reports.length === 4)
    while (outbox.measure().count > 0) {
      const before = reports.length
      await outbox.pass(50)
      await until(() => reports.length > before)
    }
    const probes = got.filter(({ to }) => to === 'a')
    t.strictSame(
      probes.map(({ n }) => n),
      range(73),
    )
    t.equal(probes.at(-1).sentAt - began, 3600)
    t.equal(reports.filter((line) => line.endsWith('dropped')).length, 200)
  },
)

onBothStores('Retry-After pauses the receiver as a whole', async (t, start) => {
  const { outbox, got, reports } = await start(
    () => (got.length === 1 ? [429, '', { 'retry-after': '120' }] : [200]),
    { parallel: 8 },
  )
  await outbox.put(range(10))
  await until(() => reports.length === 1)
  await outbox.put([10], { isUrgent: true })
  await outbox.pass(119)
  await outbox.pass(1)
  await outbox.isEmpty()
  t.strictSame(tally(got.map(({ sentAt }) => sentAt - got[0].sentAt)), { 0: 1, 120: 11 })
})

onBothStores(
  'a refusal concerns one notice, and is repeated only where the channel says so',
  async (t, start) => {
    for (const repeatsRefused of [undefined, true]) {
      const { outbox, reports } = await start(({ n }) => [n === 0 && reports.length === 0 ? 401 : 200], {
        repeatsRefused,
      })
      await outbox.put(range(3))
      await until(() => reports.length === 3)
      await outbox.pass(1)
      await outbox.isEmpty()
      t.strictSame(reports, [
        'a 0 refused',
        'a 1 delivered',
        'a 2 delivered',
        ...(repeatsRefused ? ['a 0 delivered'] : []),
      ])
      outbox.kill()
      await outbox.close()
    }
  },
)

onBothStores(
  'an answer of 101, a cut connection and a 408 are failures, and downtime does not count',
  async (t, start) => {
    const habits = [
      (response) =>
        response.socket.write(
          'HTTP/1.1 101 Switching Protocols\r\nUpgrade: x\r\nConnection: Upgrade\r\n\r\n',
        ),
      (response) => response.socket.destroy(),
      (response) => response.writeHead(408).end(),
    ]
    const { outbox, reports } = await start((_notice, response) =>
      habits.length > 0 ? void habits.shift()(response) : [200],
    )
    await outbox.put([0])
    for (const count of [1, 2, 3]) {
      await until(() => reports.length === count)
      await outbox.pass(7200)
    }
    await outbox.isEmpty()
    t.strictSame(reports, ['a 0 failed', 'a 0 failed', 'a 0 failed', 'a 0 delivered'])
  },
)

onBothStores('waiting notices outlast a kill and an emptied Redis', async (t, start, redis) => {
  let status = 503
  const { outbox, replica, reports, clock } = await start(() => [status])
  await outbox.put(range(20))
  await until(() => reports.length === 1)
  outbox.kill()
  await outbox.close()
  await redis?.call('flushall')
  status = 200
  clock.advance(1)
  replica('two')
  t.ok(await until(() => range(20).every((n) => reports.includes(`a ${n} delivered`))))
})

t.test('a full Redis holds up no waiting notice', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const { outbox, reports } = await startOutbox(t, { REDIS_URL: redis.url }, () => [200])
  await redis.call('config', 'set', 'maxmemory', '1')
  await outbox.put(range(3))
  t.ok(await until(() => reports.length === 3))
})

t.test('what is past the limit is logged and counted, and urgent notices still have room', async (t) => {
  const { outbox, lines } = await startOutbox(t, {}, () => [503])
  await outbox.put(range(15), {}, 10)
  await outbox.put([20], { isUrgent: true }, 10)
  t.strictSame([outbox.measure().count, outbox.lost, MAX_NOTICES], [11, 5, 250_000])
  t.match(lines.at(-1), { level: 40, outcome: 'dropped', count: 5 })
})

t.test(
  'version 1 of an entry, a list of receivers and the progress is taken over',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t)
    const key = (name) => `nostr-auth:v1:{outbox}:${name}`
    await redis.call('set', key('to:x'), '["a","b"]')
    await redis.call(
      'set',
      key('progress'),
      '{"version":1,"lanes":{"bulk":{"test a":{"owed":[[2,9007199254740991]],"tried":1}}},"waits":{}}',
    )
    await redis.call(
      'zadd',
      key('bulk'),
      1,
      '1 {"version":1,"at":1,"kind":"test","to":"{outbox}:to:x","notice":{"n":7}}',
    )
    const { outbox, got } = await startOutbox(t, { REDIS_URL: redis.url }, () => [200])
    await until(() => got.length > 0)
    await outbox.isEmpty()
    t.match(got, { length: 1, 0: { to: 'b', n: 7 } })
    t.equal(await redis.call('exists', key('bulk')), 0)
  },
)
