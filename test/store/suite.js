import { randomUUID } from 'node:crypto'
import { tally } from '../helpers/service.js'
import { until } from '../helpers/system.js'

const times = (count, action) => Promise.all(Array.from({ length: count }, (_, index) => action(index)))

/** What every store must do. `pass` lets a short life run out: Redis has a clock of its own. */
export async function storeSuite(t, store, pass = () => {}) {
  await t.test('of racing claims, one wins', async (t) => {
    const id = randomUUID()
    t.strictSame(tally(await times(50, () => store.claim(id, 60_000))), { claimed: 1, replayed: 49 })
    t.equal(await store.claim(randomUUID(), 60_000), 'claimed')
  })

  await t.test('racing counts are all counted', async (t) => {
    const counts = await times(50, () => store.count('racing', 60_000))
    t.equal(new Set(counts.map(({ count }) => count)).size, 50)
    t.ok(counts.every(({ count, resetsIn }) => count <= 50 && resetsIn > 0 && resetsIn <= 60_000))
  })

  await t.test('claims and counters expire', async (t) => {
    await store.claim('short', 30)
    await store.count('short', 30)
    pass()
    t.ok(await until(async () => (await store.claim('short', 30)) === 'claimed'))
    t.ok(await until(async () => (await store.count('short', 30)).count === 1))
  })

  await t.resolves(store.probe())
}
