// Real keepers, folders and Redis, under random stops, starts, changes and losses.

import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { openRedis } from '../../dist/cli/read-policy.js'
import { loadConfig } from '../../dist/config/config.js'

import { copiesIn } from '../../dist/roster/copies.js'
import { RosterEditor } from '../../dist/roster/editor.js'
import { withEntry } from '../../dist/roster/edits.js'
import { RosterKeeper } from '../../dist/roster/keeper.js'
import { choose } from '../../dist/roster/lineage.js'
import { startRedis } from '../helpers/redis.js'
import { needs, scratch } from '../helpers/system.js'

t.test('the choice is the one on the storage page', async (t) => {
  const roster = (id, revision, lineage) => ({ id, revision, lineage: [...lineage] })
  const [first, second, rival, far, other] = [
    roster('a', 1, 'x'),
    roster('a', 2, 'yx'),
    roster('a', 2, 'zx'),
    roster('a', 200, 'w'),
    roster('b', 1, 'v'),
  ]
  const cases = [
    [undefined, second, second, []],
    [first, second, second, []],
    [second, first, second, []],
    [second, rival, second, [rival]],
    [far, second, far, [second]],
    [second, far, far, [second]],
    [second, other, second, [other]],
    [other, first, other, [first]],
  ]
  for (const [inRedis, own, highest, toSetAside] of cases)
    t.strictSame(choose(inRedis, own), { highest, isConflict: false, toSetAside })
  t.ok(choose(other, second).isConflict)
})

const step = fc.tuple(
  fc.constantFrom(
    'change',
    'change',
    'change',
    'change',
    'sync',
    'stop',
    'start',
    'start',
    'flush',
    'save',
    'restore',
    'lose disk',
  ),
  fc.nat(2),
)

t.test(
  'no acknowledged change vanishes without a file, and a warning that names it',
  needs('redis-server'),
  async (t) => {
    const redis = await startRedis(t)
    const store = await openRedis(loadConfig({ REDIS_URL: redis.url }), () => {})
    t.teardown(() => store.close())
    const KEYS = ['nostr-auth:v1:{roster}', 'nostr-auth:v1:{roster}:stamp']
    let filesNamed = 0

    async function holds(steps) {
      await redis.call('FLUSHALL')
      const warnings = []
      const warn = (line) => warnings.push(line)
      const replicas = [0, 1, 2].map(() => ({ folder: scratch(t) }))
      const filesOf = ({ folder }) =>
        existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []
      const textOf = (paths) => paths.map((path) => readFileSync(path, 'utf8')).join()
      let [changes, dump, count] = [[], [], 0]

      async function sync(replica) {
        try {
          await replica.keeper?.sync()
        } catch (error) {
          // The operator does as the message says, and keeps Redis's.
          const [, from, to] = /mv (\S+) (\S+)/.exec(error.message)
          warn(error.message)
          if (existsSync(from)) renameSync(from, to)
          replica.keeper = undefined
          if (!existsSync(to)) await forgetWhatIsDestroyed()
        }
      }
      /** Nothing can keep a change whose every copy the operator has destroyed. */
      async function forgetWhatIsDestroyed() {
        const inMemory = replicas.flatMap(({ keeper }) => [...(keeper?.current.keys.keys() ?? [])])
        const anywhere = `${(await store.roster.read()).bytes} ${textOf(replicas.flatMap(filesOf))} ${inMemory}`
        changes = changes.filter((key) => anywhere.includes(key))
      }
      const ACTIONS = {
        sync,
        start(replica) {
          replica.keeper ??= new RosterKeeper({
            ...copiesIn(replica.folder, store.roster, warn),
            warn,
            onRead() {},
          })
          return sync(replica)
        },
        async change(replica) {
          await ACTIONS.start(replica)
          if (!replica.keeper) return
          const key = `f${`${++count}`.padStart(63, '0')}`
          await new RosterEditor(replica.keeper, 0).change((roster) =>
            withEntry(roster, key, { blocked: true }),
          )
          changes.push(key)
        },
        save: async () => (dump = await redis.call('MGET', ...KEYS)),
        stop: (replica) => (replica.keeper = undefined),
        flush: () => redis.call('FLUSHALL'),
        restore: () => dump[0] && redis.call('MSET', KEYS[0], dump[0], KEYS[1], dump[1]),
        'lose disk': ({ folder }) => rmSync(folder, { recursive: true, force: true }),
      }
      for (const [name, index] of steps) {
        await ACTIONS[name](replicas[index])
        if (['stop', 'flush', 'restore', 'lose disk'].includes(name)) await forgetWhatIsDestroyed()
      }

      for (const replica of [...replicas, ...replicas, ...replicas]) await ACTIONS.start(replica)
      const named = replicas
        .flatMap(filesOf)
        .filter((path) => /set-aside/.test(path) && warnings.join().includes(path))
      filesNamed += named.length
      const inForce = new Set(replicas.map(({ keeper }) => [...keeper.current.keys.keys()].join()))
      return inForce.size === 1 && changes.every((key) => `${[...inForce]} ${textOf(named)}`.includes(key))
    }

    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 35 }), holds), {
      seed: 27235,
      numRuns: 30,
    })
    t.ok(filesNamed > 5, 'and copies did diverge')
  },
)
