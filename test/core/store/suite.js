import { randomUUID } from 'node:crypto'
import { loadConfig } from '../../../dist/config/config.js'

import { UnlistedKeys } from '../../../dist/core/sessions/unlisted-keys.js'
import { openStore } from '../../../dist/core/store/open-store.js'
import { formatRoster } from '../../../dist/roster/format.js'
import { nextRevision } from '../../../dist/roster/lineage.js'
import { NO_ROSTER } from '../../../dist/roster/roster.js'
import { memoryLog } from '../../helpers/app.js'
import { tally } from '../../helpers/service.js'
import { scratch, until } from '../../helpers/system.js'
import { checkModel } from './model.js'

export async function open(t, env) {
  const { lines, log } = memoryLog()
  const store = await openStore(loadConfig({ DATA_DIR: scratch(t), ...env }), Date.now, log, { every() {} })
  t.teardown(() => store.close())
  return { store, lines }
}

const times = (count, action) => Promise.all(Array.from({ length: count }, (_, index) => action(index)))

/** What every store must do. `pass` lets a short life run out: Redis has a clock of its own. */
export async function storeSuite(t, store, pass = () => {}) {
  const openSession = (pubkey, sid, record, life = 60_000) => store.openSession({ pubkey, sid, record, life })

  const readSession = async (pubkey, sid) => (await store.readSessions(pubkey, [sid]))[0]

  await t.test('of racing claims, one wins', async (t) => {
    const id = randomUUID()
    t.strictSame(tally(await times(50, () => store.claim(id, 1, 60_000))), { claimed: 1, replayed: 49 })
    t.equal(await store.claim(randomUUID(), 1, 60_000), 'claimed')
  })

  await t.test('only the claim that wins is counted', async (t) => {
    const [id, counter] = [randomUUID(), { key: 'claims', window: 60_000 }]
    const results = await times(20, () => store.claim(id, 1, 60_000, counter))
    t.strictSame(tally(results.map((result) => result.count ?? result)), { 1: 1, replayed: 19 })
    t.equal((await store.count('claims', 60_000)).count, 2)
  })

  await t.test('reads that come together each get their own records', async (t) => {
    await times(300, (index) => openSession(`reader${index}`, 'a', `${index}`))
    const expected = await times(600, (index) => [undefined, index < 300 ? `${index}` : undefined])
    t.strictSame(await times(600, (index) => store.readSessions(`reader${index}`, ['b', 'a'])), expected)
  })

  await t.test('racing counts are all counted', async (t) => {
    const counts = await times(50, () => store.count('racing', 60_000))
    t.equal(new Set(counts.map(({ count }) => count)).size, 50)
    t.ok(counts.every(({ count, resetsIn }) => count <= 50 && resetsIn > 0 && resetsIn <= 60_000))
  })

  if (store.queues)
    await t.test('a queue keeps its order, and remembers which places it gave', async (t) => {
      const { queues } = store
      const read = (after = 0) => queues.read('{q}:a', after, 10)
      t.strictSame(await read(), { size: 0, since: 0, last: 0, items: [] })
      const first = await queues.append('{q}:a', ['1', 'x y', 'x y'], 60_000)
      const { items, ...rest } = await read()
      t.strictSame(rest, { size: 3, since: first, last: first + 2 })
      t.strictSame(
        items,
        ['1', 'x y', 'x y'].map((text, index) => ({ place: first + index, text })),
      )
      t.strictSame((await read(first + 1)).items, [items[2]])
      await queues.remove(
        '{q}:a',
        items.map(({ place }) => place),
      )
      await queues.append('{q}:a', ['7'], 60_000)
      t.match(await read(first + 2), { size: 1, since: first, items: [{ text: '7' }] })
    })

  await t.test('claims and counters expire', async (t) => {
    await store.claim('short', 1, 30)
    await store.count('short', 30)
    pass()
    t.ok(await until(async () => (await store.claim('short', 1, 30)) === 'claimed'))
    t.ok(await until(async () => (await store.count('short', 30)).count === 1))
  })

  await t.test('of racing replacements, one wins, and none revives a session', async (t) => {
    await openSession('racer', 's', 'old')
    const results = await times(20, (index) => store.replaceSession('racer', 's', 'old', `new ${index}`))
    t.strictSame(tally(results), { true: 1, false: 19 })
    const winner = `new ${results.indexOf(true)}`
    t.equal(await readSession('racer', 's'), winner)
    await store.endSessions('racer', ['s'])
    t.notOk(await store.replaceSession('racer', 's', winner, 'revived'))
    t.equal(await readSession('racer', 's'), undefined)
  })

  await t.test("a key's sessions are listed oldest first, without those that have expired", async (t) => {
    for (const sid of ['first', 'app~first~grant', 'second']) await openSession('busy', sid, sid)
    await openSession('busy', 'short', 'old', 200)
    await store.replaceSession('busy', 'short', 'old', 'new')
    await openSession('other', 'first', 'kept')
    pass()
    await until(async () => !(await readSession('busy', 'short')))
    const listed = [...(await store.listSessions('busy')).values()]
    t.strictSame(
      listed.filter((sid) => !sid.includes('~')),
      ['first', 'second'],
    )
    t.equal(await store.endSessions('busy', [...listed, 'absent']), 3)
    t.strictSame([(await store.listSessions('busy')).size, await readSession('other', 'first')], [0, 'kept'])
  })

  await t.test('a grant is stored only while its sign-in is', async (t) => {
    const grant = (sid) =>
      store.openSession({ pubkey: 'granter', sid, record: 'r', life: 60_000, whileStored: 'login' })
    await openSession('granter', 'login', 'r')
    t.ok((await grant('app~~early')).held > 0)
    await store.endSessions('granter', ['login'])
    t.equal((await grant('app~~late')).held, 0)
    t.strictSame([...(await store.listSessions('granter')).keys()], ['app~~early'])
  })

  await t.test('of racing replacements of a record, one wins, and it expires', async (t) => {
    for (const [before, life] of [
      [undefined, 60_000],
      ['after undefined', 300],
    ]) {
      const results = await times(20, () => store.replaceRecord('record', before, `after ${before}`, life))
      t.strictSame(tally(results), { true: 1, false: 19 })
    }
    pass()
    t.ok(await until(async () => (await store.readRecord('record')) === undefined))
  })

  await t.test('at MAX_SESSIONS the oldest sessions of unlisted keys are ended', async (t) => {
    const named = new Set(['admin'])
    const { lines, log } = memoryLog()
    const policy = { isListed: (pubkey) => named.has(pubkey) }
    const config = { maxSessions: 20, sessionTtl: 60 }
    const crowd = new UnlistedKeys({ store, access: policy, config, clock: Date.now, log })
    const join = (pubkey, life = 60_000) => crowd.open({ pubkey, sid: 's', record: pubkey, life })
    const lives = async (pubkey) => Boolean(await readSession(pubkey, 's'))

    await join('expires', 30)
    await join('leaves')
    await store.endSessions('leaves', ['s'])
    pass()
    await until(async () => (await store.unlistedCount()) === 0)
    await join('from a longer SESSION_TTL', 600_000)
    for (const pubkey of ['admin', 'promoted']) await join(pubkey)
    named.add('promoted')
    for (let key = 0; key < 18; key++) await join(`first ${key}`)
    t.strictSame([crowd.evicted, lines], [0, []])
    for (let key = 18; key < 21; key++) await join(`first ${key}`)
    t.strictSame(await Promise.all(['from a longer SESSION_TTL', 'first 0', 'first 1'].map(lives)), [
      false,
      false,
      true,
    ])

    await times(200, (key) => join(`racing ${key}`))
    t.strictSame(tally(await times(200, (key) => lives(`racing ${key}`))), { true: 20, false: 180 })
    t.strictSame([await store.unlistedCount(), crowd.evicted], [20, 202])
    t.strictSame([await lives('admin'), await lives('promoted')], [true, true])
    t.match(lines, { length: 1, 0: { level: 40, msg: /MAX_SESSIONS/ } })
  })

  await t.test('in any order, an ending covers all that it should and nothing else', (t) =>
    t.resolves(checkModel(store)),
  )

  await t.resolves(store.probe())

  if (!store.roster) return
  await t.test('of racing changes to the roster, one is stored', async (t) => {
    const { stamp: before } = await store.roster.read()
    const rivals = await Promise.all([1, 2, 3].map(() => formatRoster(nextRevision(NO_ROSTER, NO_ROSTER))))
    const results = await Promise.all(
      rivals.map((bytes, index) => store.roster.replace(before, `${before}${index}`, bytes)),
    )
    const winner = results.indexOf(true)
    const stamp = `${before}${winner}`
    t.equal(results.lastIndexOf(true), winner)
    t.strictSame(await store.roster.read(before), { stamp, bytes: rivals[winner] })
    t.equal(await store.roster.readStamp(), stamp)
  })
}
