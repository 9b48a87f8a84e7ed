// Random changes to the file, a list and the roster, against a plain model.
import fc from 'fast-check'
import t from 'tap'
import { stringify } from 'yaml'
import { MemberList } from '../../dist/access/lists/member-list.js'
import { formatCopy } from '../../dist/access/lists/saved-copies.js'
import { parse } from '../../dist/access/parse-policy.js'
import { AccessPolicy } from '../../dist/access/policy.js'
import { block, removeMember, setMember, unblock } from '../../dist/features/members/members.js'
import { OPERATOR } from '../../dist/roster/changes/actor.js'
import { changeRoster } from '../../dist/roster/changes/change-roster.js'
import { Journal } from '../../dist/roster/changes/journal.js'
import { formatRoster, parseRoster } from '../../dist/roster/format.js'
import { nextRevision } from '../../dist/roster/lineage.js'
import { newUser } from '../helpers/events.js'
import { newList } from '../helpers/lists.js'
import { scratch } from '../helpers/system.js'

const KEYS = Array.from({ length: 3 }, () => newUser().pubkey)
const LIST = newList().name
const dataDir = scratch(t)
const change = fc.record({
  what: fc.constantFrom('default', 'file', 'file block', 'list', 'list roles', 'member', 'member', 'block'),
  key: fc.constantFrom(...KEYS),
  isOn: fc.boolean(),
  roles: fc.subarray(['admin', 'editor', 'staff']),
})

function expected({ file, listed, listRoles, members, blocks }, key) {
  const given = [file.users[key], listed.has(key) && listRoles, members.get(key)].filter(Boolean)
  const roles = [...new Set(['user', ...given.flat()])].sort()
  const isIn =
    (given.length > 0 || file.default === 'allow') && !file.blocked.includes(key) && !blocks.has(key)
  return {
    roles: isIn ? roles : undefined,
    isListed: given.length > 0,
    isGuarded: roles.includes('admin') || roles.includes('editor'),
    isManager: isIn && roles.includes('admin'),
    isNamedManager: Boolean(file.users[key]?.includes('admin')),
  }
}

async function agrees(changes) {
  const file = {
    default: 'deny',
    users: {},
    blocked: [],
    manager_roles: ['admin'],
    passkey_roles: ['editor'],
  }
  const model = { file, listed: new Set(), listRoles: [], members: new Map(), blocks: new Set() }
  const policy = new AccessPolicy('nostr.invalid')
  // Every revision goes through the stored format.
  async function commit(edit) {
    policy.knownRoster = await parseRoster(
      await formatRoster(nextRevision(policy.roster, edit(policy.roster))),
    )
  }
  const parts = {
    policy,
    clock: Date.now,
    journal: Object.assign(new Journal({ clock: Date.now }), { isDone: () => true, followUp() {} }),
    watch: { look() {} },
    roster: { change: commit, refresh: async () => false },
    sessions: { end() {} },
  }
  const give = (command) => changeRoster(parts, OPERATOR, command)
  const toggle = (set, key, isOn) => (isOn ? set.add(key) : set.delete(key))
  const orConflict = (error) => error.code === 'conflict' || Promise.reject(error)

  for (const { what, key, isOn, roles } of changes) {
    if (what === 'default') file.default = isOn ? 'allow' : 'deny'
    if (what === 'file') file.users[key] = isOn ? roles : undefined
    if (what === 'file block') file.blocked = isOn ? [key] : []
    if (what === 'list') toggle(model.listed, key, isOn)
    if (what === 'list roles') model.listRoles = roles
    if (what === 'member') {
      model.members.set(key, isOn ? roles : undefined)
      await (isOn ? give(setMember(parts, key, { roles })) : give(removeMember(key)).catch(orConflict))
    }
    if (what === 'block') {
      toggle(model.blocks, key, isOn)
      await (isOn ? give(block(key)) : give(unblock(key)).catch(orConflict))
    }
    policy.rules = parse(stringify({ ...file, lists: { [LIST]: model.listRoles } }))
    const [{ source }] = policy.rules.lists
    const store = {
      readRecord: async () =>
        formatCopy({ id: 'edition', created_at: 1, read_at: 1, members: [...model.listed] }),
    }
    const list = new MemberList(source, {
      store,
      config: { dataDir, redis: true },
      clock: Date.now,
      report: { info() {} },
      isReadOnly: true,
    })
    await list.syncCopies()
    policy.lists = new Map([[source.id, list]])

    for (const key of KEYS) {
      const actual = {
        roles: policy.rolesOf(key)?.toSorted(),
        isListed: policy.isListed(key),
        isGuarded: policy.isGuarded(key),
        isManager: policy.isManager(key),
        isNamedManager: policy.isNamedManager(key),
      }
      if (JSON.stringify(actual) !== JSON.stringify(expected(model, key))) return false
    }
  }
  return true
}

t.test('the verdict is that of the model', (t) =>
  t.resolves(
    fc.assert(fc.asyncProperty(fc.array(change, { minLength: 10, maxLength: 25 }), agrees), {
      seed: 27235,
      numRuns: 80,
    }),
  ),
)

t.test('a change that waited while its maker lost the role is refused', async (t) => {
  const policy = new AccessPolicy('nostr.invalid')
  const parts = {
    policy,
    journal: { record() {}, followUp() {} },
    watch: { look() {} },
    clock: Date.now,
    roster: { change: async (edit) => edit(policy.roster), refresh: async () => false },
  }
  await t.rejects(changeRoster(parts, { kind: 'manager', pubkey: KEYS[1] }, block(KEYS[0])), {
    code: 'access_denied',
  })
})
