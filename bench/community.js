// Importing a member list, and reading the history.
import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { npubEncode } from 'nostr-tools/nip19'
import { History } from '../dist/roster/history/history.js'

import { ADMIN_KEY, asManaged, managedSettings } from '../test/helpers/managed.js'
import { callsTo } from '../test/helpers/service.js'
import { bearer } from '../test/helpers/session-calls.js'
import { scratch } from '../test/helpers/system.js'
import { check } from './checks.js'
import { slowestAnswer } from './load.js'
import { timerOfPage } from './roster.js'
import { withSubject } from './subjects.js'

const newKey = () => randomBytes(32).toString('hex')

/** Every other row has no key. Gives the milliseconds that it took, and those of the slowest check meanwhile. */
export function measureImport(scope, rows) {
  const { env, admin } = managedSettings(scope)
  const lineOf = (_, index) =>
    `${index % 2 ? '' : npubEncode(newKey())};Member ${index};member${index};editor;A note;31.03.2099`
  const csv = ['key;name;username;roles;note;until', ...Array.from({ length: rows }, lineOf)].join('\r\n')
  return withSubject(env, async ({ port }) => {
    const origin = `http://localhost:${port}`
    const service = asManaged(callsTo(port), origin)
    const { cookie } = await service.enrol(admin)
    let time
    const slowest = await slowestAnswer(port, check(origin, { cookie }), async () => {
      const started = performance.now()
      const { status } = await service.call('POST', 'members.csv', bearer(ADMIN_KEY), csv)
      if (status !== 200) throw new Error(`The import got ${status}.`)
      time = performance.now() - started
      await sleep(1000)
    })
    return { time, slowest }
  })
}

/** Gives `measure` a timer for the page of a history with this many events. */
export async function withHistory(scope, length, measure) {
  const [{ env, admin }, DATA_DIR] = [managedSettings(scope), scratch(scope)]
  const events = Array.from({ length }, (_, index) => ({
    id: String(index).padStart(22, '0'),
    at: 1_700_000_000 + index,
    action: 'block',
    by: admin.pubkey,
    pubkey: newKey(),
    before: { blocked: false },
    after: { blocked: true },
  }))
  await new History({ dataDir: DATA_DIR, repeater: { every() {} } }).add('changes', events)
  return withSubject({ ...env, DATA_DIR, REDIS_URL: '' }, async ({ port }) =>
    measure(await timerOfPage(port, admin, 'events')),
  )
}
