import { appendFileSync, readFileSync } from 'node:fs'
import fc from 'fast-check'
import t from 'tap'
import { loadConfig } from '../../dist/config/config.js'
import { openStore } from '../../dist/core/store/open-store.js'
import { Ledger } from '../../dist/ledger/ledger.js'
import { memoryLog } from '../helpers/app.js'
import { startRedis } from '../helpers/redis.js'
import { needs, scratch } from '../helpers/system.js'

const repeater = { every() {} }
const KIND = { queue: '{test}:entries', file: 'test.jsonl', version: 1, ttl: 60_000 }
const open = (dataDir, queues) => new Ledger({ dataDir, queues, repeater }, KIND)
const idsIn = ({ entries }) => [...entries.keys()].sort()

async function startQueues(t) {
  const redis = await startRedis(t)
  const store = await openStore(
    loadConfig({ DATA_DIR: scratch(t), REDIS_URL: redis.url }),
    Date.now,
    memoryLog().log,
    repeater,
  )
  t.teardown(() => store.close())
  return { redis, queues: store.queues }
}

t.test('without Redis it outlasts a kill that cuts a line, and its file stays in proportion', async (t) => {
  const folder = scratch(t)
  const first = open(folder)
  await first.put([{ id: 'a' }])
  appendFileSync(first.file.path, '{"version":1,"id":"cu')
  const second = open(folder)
  await second.put(Array.from({ length: 1500 }, (_, index) => ({ id: `${index}` })))
  for (let index = 1500; index < 6000; index += 100) {
    for (let at = index; at < index + 100; at++) second.remove(`${at - 1500}`)
    await second.put(Array.from({ length: 100 }, (_, at) => ({ id: `${index + at}` })))
  }
  const third = open(folder)
  await third.sync()
  t.strictSame(idsIn(third), idsIn(second))
  t.ok(third.entries.has('a'))
  t.ok(readFileSync(third.file.path, 'utf8').split('\n').length < 3500)
})

t.test(
  'it moves to Redis, and a copy that was away neither undoes a removal nor a revision',
  needs('redis-server'),
  async (t) => {
    const { redis, queues } = await startQueues(t)
    const [own, other] = [scratch(t), scratch(t)]
    await open(own).put([{ id: 'a' }, { id: 'b' }, { id: 'c', name: 'secret' }])
    const one = open(own, queues)
    await one.sync()
    await open(other, queues).sync()
    one.remove('a')
    await one.put([{ id: 'c', revision: 1 }])
    const back = open(other, queues)
    await back.sync()
    t.strictSame([idsIn(back), back.entries.get('c').name], [['b', 'c'], undefined])

    await redis.call('flushall')
    await open(scratch(t), queues).put([{ id: 'c', name: 'secret' }])
    await one.sync()
    await one.sync()
    const fresh = open(scratch(t), queues)
    await fresh.sync()
    t.strictSame([idsIn(fresh), fresh.entries.get('c').name], [['b', 'c'], undefined])
  },
)

t.test(
  'two replicas lose no entry and come to agree, whatever is killed or emptied',
  needs('redis-server'),
  async (t) => {
    const { redis, queues } = await startQueues(t)
    const step = fc.tuple(
      fc.constantFrom('put', 'put', 'remove', 'sync', 'kill', 'empty'),
      fc.nat(1),
      fc.nat(5),
    )
    async function agrees(steps) {
      await redis.call('flushall')
      const folders = [scratch(t), scratch(t)]
      const ledgers = folders.map((folder) => open(folder, queues))
      const [owed, removed] = [new Set(), new Set()]
      for (const [index, [action, who, which]] of steps.entries()) {
        const id = action === 'put' ? `${index}` : idsIn(ledgers[who])[which]
        if (action === 'put') await ledgers[who].put([{ id }]).then(() => owed.add(id))
        if (action === 'remove' && removed.add(id)) ledgers[who].remove(id)
        if (action === 'sync') await ledgers[who].sync()
        if (action === 'kill') ledgers[who] = open(folders[who], queues)
        if (action === 'empty') await redis.call('flushall')
      }
      for (const _ of [1, 2, 3]) for (const ledger of ledgers) await ledger.sync(true)
      const [one, two] = ledgers.map(idsIn)
      return String(one) === String(two) && [...owed].every((id) => removed.has(id) || one.includes(id))
    }
    await t.resolves(
      fc.assert(fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 30 }), agrees), {
        seed: 27235,
        numRuns: 40,
      }),
    )
  },
)
