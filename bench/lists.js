// Every list, as a route, a command and a page, with 500 rows and with 5,000.

import { randomBytes } from 'node:crypto'
import { ADMIN_KEY, asManaged, managedSettings } from '../test/helpers/managed.js'
import { CLI, callsTo } from '../test/helpers/service.js'
import { bearer } from '../test/helpers/session-calls.js'
import { mustRun, scratch } from '../test/helpers/system.js'
import { percentile } from './logins.js'
import { withSubject } from './subjects.js'

/** By list, the median time in milliseconds. */
export async function measureLists(scope, size) {
  const { env: managed, admin } = managedSettings(scope)
  const env = { ...managed, DATA_DIR: scratch(scope) }
  return withSubject(env, async ({ port }) => {
    const service = asManaged(callsTo(port), `http://localhost:${port}`)
    const manager = await service.enrol(admin)
    const rows = (keyOf, word) =>
      Array.from({ length: size - 1 }, (_, at) => `${keyOf()},${word} ${at},役員会の連絡担当です,2040-01-01`)
    const importing = (lines) =>
      service.call('POST', 'members.csv', bearer(ADMIN_KEY), ['key,name,note,until', ...lines].join('\n'))
    await importing(rows(() => randomBytes(32).toString('hex'), 'Member'))
    await importing(rows(String, 'Guest'))
    async function everyPage(route) {
      for (let cursor = ''; cursor !== null; )
        cursor = (await service.operate('GET', `${route}?cursor=${cursor}`)).body.next
    }
    const command =
      (...args) =>
      () =>
        mustRun(scope, process.execPath, [CLI, ...args], { env: { ...env, PORT: port }, cwd: env.DATA_DIR })
    const lists = {
      'GET users, every page': () => everyPage('users'),
      'GET invitations': () => service.operate('GET', 'invitations'),
      'GET members.csv': () => service.operate('GET', 'members.csv'),
      'GET history': () => service.operate('GET', 'history'),
      'members list': command('members', 'list'),
      'members export': command('members', 'export'),
      'invitations list': command('invitations', 'list'),
      history: command('history'),
      'The members page': () => manager.open('members'),
      'A search': () => manager.open('members?search=guest'),
      'The invitations page': () => manager.open('members?show=invitations'),
      'The history page, searched': () => manager.open('events?search=member'),
    }
    const times = {}
    for (const [name, read] of Object.entries(lists)) {
      const samples = []
      while (samples.length < 3) {
        const started = performance.now()
        await read()
        samples.push(performance.now() - started)
      }
      times[name] = percentile(samples, 0.5)
    }
    return times
  })
}
