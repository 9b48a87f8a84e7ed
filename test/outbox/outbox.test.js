// The outbox alone, with a channel that posts each notice as it is.

import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import fc from 'fast-check'
import t from 'tap'
import { loadConfig } from '../../dist/config/config.js'

import { openStore } from '../../dist/core/store/open-store.js'
import { Outbox } from '../../dist/outbox/outbox.js'
import { Ranges } from '../../dist/outbox/ranges.js'
import { fakeClock, memoryLog } from '../helpers/app.js'
import { startRedis } from '../helpers/redis.js'
import { listen, needs, scratch, until } from '../helpers/system.js'

/** `answer(notice, response)` gives a status, or nothing if it answers by itself. */
async function startOutbox(t, env, answer) {
  const [clock, got, reports, { log, lines }] = [fakeClock(), [], [], memoryLog()]
  const server = createServer(async (request, response) => {
    const notice = { ...(await json(request)), to: request.url.slice(1), at: clock.seconds() }
    got.push(notice)
    const status = answer(notice, response)
    if (status) response.writeHead(status).end()
  })
  const url = `http://localhost:${await listen(t, server)}`
  const store = await openStore(loadConfig({ DATA_DIR: scratch(t), ...env }), clock, log, { every() {} })
  const timers = []
  t.teardown(() => timers.map(clearInterval) && store.close())
  function replica(replicaId) {
    const outbox = new Outbox({ store, clock, replicaId, log })
    outbox.channels.set('test', {
      write: async (to, notice) => ({ url: `${url}/${to}`, headers: {}, body: JSON.stringify(notice) }),
      report: (to, { n }, { outcome }) => reports.push(`${to} ${n} ${outcome}`),
    })
    timers.push(setInterval(() => outbox.work(), 20))
    const add = (lane, numbers, to = ['a']) =>
      outbox.add(
        lane,
        numbers.map((n) => ({ kind: 'test', to, notice: { n } })),
      )
    return Object.assign(outbox, {
      put: add,
      isEmpty: () => until(async () => (await outbox.measure()).count === 0),
    })
  }
  return { clock, got, reports, lines, store, replica, outbox: replica('one') }
}

const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index)

function onBothStores(name, body) {
  t.test(`${name} (memory)`, (t) => body(t, (answer) => startOutbox(t, {}, answer)))
  t.test(`${name} (Redis)`, needs('redis-server'), async (t) => {
    const REDIS_URL = (await startRedis(t)).url
    await body(t, (answer) => startOutbox(t, { REDIS_URL }, answer))
  })
}

onBothStores('each receiver gets each notice once, and an earlier lane first', async (t, start) => {
  const { outbox, got } = await start(() => 204)
  const all = ['a', 'b', 'c', 'd', 'e']
  await Promise.all([
    outbox.put('last', [9000], all),
    outbox.put('bulk', range(60), all),
    outbox.put('bulk', range(60), all),
    outbox.put('first', [-1]),
  ])
  await outbox.isEmpty()
  for (const to of all)
    t.strictSame(
      got.filter((one) => one.to === to).map(({ n }) => n),
      [...(to === 'a' ? [-1] : []), ...range(60), 9000],
    )
})

onBothStores(
  'a failure is tried every minute for an hour, holds up no other, and is then given up',
  async (t, start) => {
    const { outbox, got, reports, clock } = await start(({ n }) => ({ 0: 500, 1: 400 })[n] ?? 200)
    await outbox.put('first', range(5))
    await until(() => reports.length === 5)
    t.strictSame(reports, ['a 0 failed', 'a 1 refused', 'a 2 delivered', 'a 3 delivered', 'a 4 delivered'])
    const began = clock.seconds()
    await until(async () => (await outbox.measure()).count === 1)
    while (!reports.includes('a 0 dropped')) {
      const before = reports.length
      clock.advance(50)
      await until(() => reports.length > before)
    }
    t.strictSame([got.at(-1).at - began, got.length], [3600, 5 + 72])
    await outbox.isEmpty()
  },
)

onBothStores(
  'Retry-After is heeded for up to 10 minutes, also by the replica that takes over',
  async (t, start) => {
    const waits = ['120', '86400']
    const { outbox, replica, got, reports, clock } = await start(({ n }, response) =>
      n === 0 && waits.length > 0
        ? void response.writeHead(429, { 'retry-after': waits.shift() }).end()
        : 200,
    )
    await outbox.put('first', [0])
    await until(() => reports.length === 1)
    await outbox.close(true)
    clock.advance(1)
    const next = replica('two')
    for (const [seconds, n] of [
      [118, 1],
      [1, 2],
      [599, 3],
      [1, 4],
    ]) {
      clock.advance(seconds)
      await next.put('last', [n])
      await until(() => reports.includes(`a ${n} delivered`))
    }
    t.strictSame(
      got.filter(({ n }) => n === 0).map(({ at }) => at - got[0].at),
      [0, 120, 720],
    )
  },
)

onBothStores('an answer of 101, a cut connection and silence hold up no other notice', async (t, start) => {
  const habits = [
    (response) =>
      response.socket.write('HTTP/1.1 101 Switching Protocols\r\nUpgrade: x\r\nConnection: Upgrade\r\n\r\n'),
    (response) => response.socket.destroy(),
    (response) => response.writeHead(408).end(),
    () => {},
  ]
  const { outbox, reports, clock } = await start((_notice, response) =>
    habits.length > 0 ? void habits.shift()(response) : 200,
  )
  await outbox.put('first', range(5))
  await until(() => reports.includes('a 4 delivered'))
  t.strictSame(reports, ['a 0 failed', 'a 1 failed', 'a 2 failed', 'a 4 delivered'])
  clock.advance(1)
  t.ok(await until(() => range(3).every((n) => reports.includes(`a ${n} delivered`))))
})

onBothStores(
  'a full lane drops its own oldest, and dead receivers take no room for each notice',
  async (t, start) => {
    const { outbox, store, lines, reports } = await start(() => 503)
    await outbox.put('first', range(40), range(10).map(String))
    await until(() => reports.length === 400)
    t.ok((await until(() => store.readRecord('{outbox}:progress'))).length < 2000)
    await outbox.put('last', range(10_005))
    t.strictSame([(await outbox.measure()).count, outbox.lost], [10_040, 5])
    t.match(lines.at(-1), { level: 40, outcome: 'dropped', count: 5 })
    await outbox.close(true)
  },
)

t.test('version 1 of an entry, a list of receivers and the progress is read', async (t) => {
  const { outbox, store, got } = await startOutbox(t, {}, () => 200)
  const entry = '{"version":1,"at":1,"kind":"test","to":"{outbox}:to:x","notice":{"n":7}}'
  await Promise.all([
    store.replaceRecord('{outbox}:to:x', undefined, '["a","b"]', 1000),
    store.replaceRecord(
      '{outbox}:progress',
      undefined,
      '{"version":1,"lanes":{"bulk":{"test a":{"owed":[[2,9007199254740991]],"tried":1}}},"waits":{}}',
      1000,
    ),
    store.queues.append('{outbox}:bulk', [entry], 10, 1000),
  ])
  await outbox.isEmpty()
  t.match(got, { length: 1, 0: { to: 'b', n: 7 } })
})

t.test('ranges behave as a set does', async (t) => {
  const agrees = (removals) => {
    const [ranges, set] = [new Ranges(), new Set(range(45))]
    for (const [first, length] of removals) {
      ranges.remove(first, first + length - 1)
      for (const number of range(length, first)) set.delete(number)
    }
    return range(40).every((from) => ranges.firstFrom(from) === [...set].find((number) => number >= from))
  }
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.array(fc.tuple(fc.nat(30), fc.nat(6))), agrees), { seed: 27235 }),
  )
})
