// What a member list would change in one roster. It refuses the whole list if any row is bad.

import { chosenNameOf, isNameFree } from '../../access/identity.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Parts } from '../../parts.js'
import type { Actor } from '../../roster/changes/actor.js'
import { requireMayChange } from '../../roster/changes/reach.js'
import { editedMember, withMembers } from '../../roster/edits.js'
import { nameIsTaken } from '../../roster/fields.js'
import type { Invitation, Member, Roster } from '../../roster/roster.js'
import { toSeconds } from '../../util/clock.js'
import { lastDayOf } from '../../util/days.js'
import { Refusal } from '../../util/errors.js'
import { joined, t } from '../../util/sentence.js'
import { nameIsPromised, openInvitations } from '../joining/invitations/invitations.js'
import type { Problem, Row, Sheet } from './sheet.js'
import { noting, refusedAs } from './sheet.js'

const MAX_CAUSES = 100

export interface Edit {
  row: Row
  pubkey: string
  before: Member | undefined
  member: Member
}

export interface Plan {
  /** With the edits, but not yet the invitations. */
  roster: Roster
  edits: Edit[]
  invitations: Invitation[]
  skipped: Row[]
  unchanged: number
}

type World = Pick<Parts, 'policy' | 'clock' | 'config'>
type Invite = (row: Row, now: number) => Invitation

const same = (text = ''): string => text.normalize('NFC').replace(/\s+/g, ' ').toLowerCase()

export function planImport(world: World, actor: Actor, sheet: Sheet, invite: Invite): Plan {
  const { policy } = world
  const problems = [...sheet.problems]
  const open = openInvitations(world)
  const promised = new Map(open.map((one) => [same(one.username), one]))
  const keyed = withoutRepeats(
    sheet.rows.filter(({ pubkey }) => pubkey),
    problems,
  )
  const edits = keyed.flatMap((row) => editFor(world, row))
  for (const {
    row,
    pubkey,
    before,
    member: { username },
  } of edits) {
    if (!username || username === before?.username) continue
    const promise = promised.get(same(username))
    const refusal = isNameFree(policy, username, pubkey)
      ? promise && nameIsPromised(promise)
      : nameIsTaken(username)
    if (refusal) problems.push({ row: row.number, column: 'username', cause: refusal.words })
  }
  const roster =
    edits.length > 0
      ? withMembers(
          policy.roster,
          edits.map(({ pubkey, member }) => ({ pubkey, member })),
        )
      : policy.roster
  const after = policy.withRoster(roster)
  for (const { row, pubkey } of edits)
    noting(problems, row.number, undefined, () => requireMayChange(policy, after, actor, pubkey))

  const plan: Plan = { roster, edits, invitations: [], skipped: [], unchanged: keyed.length - edits.length }
  const keyless = withoutRepeats(
    sheet.rows.filter(({ pubkey }) => !pubkey),
    problems,
  )
  const known = keyless.length > 0 ? peopleIn(after, open) : new Set()
  const now = toSeconds(world.clock())
  for (const row of keyless) {
    const { username, name } = row.values
    noting(problems, row.number, undefined, () => {
      if (!username && !name) throw refusedAs(t('A row without a key needs a name or a user name.'))
      if (known.has(username ? `username ${same(username)}` : `name ${same(name)}`))
        return plan.skipped.push(row)
      if (username && !isNameFree(after, username)) throw nameIsTaken(username)
      return plan.invitations.push(invite(row, now))
    })
  }
  if (problems.length > 0) throw refusalOf(problems)
  return plan
}

function editFor({ policy, config: { timeZone } }: World, row: Row): Edit[] {
  const { pubkey = '', values } = row
  const before = policy.roster.keys.get(pubkey)?.member
  const [end, given] = [before?.until, values.until]
  const isSameDay =
    end &&
    given &&
    end < given &&
    given - end < 2 * 86_400 &&
    lastDayOf(end, timeZone) === lastDayOf(given, timeZone)
  const member = editedMember(before, isSameDay ? { ...values, until: end } : values)
  return member === before ? [] : [{ row, pubkey, before, member }]
}

/** The names and user names that a member or an open invitation has. */
function peopleIn(policy: AccessPolicy, open: Invitation[]): Set<string> {
  const members = [...policy.roster.keys.values()].flatMap(({ member }) => member ?? [])
  const people = [...members, ...open]
  return new Set([
    ...people.flatMap(({ name, username }) => [`name ${same(name)}`, `username ${same(username)}`]),
    ...[...policy.rules.nameOwners.keys()].map((username) => `username ${username}`),
    ...[...policy.rules.users.keys()].map((pubkey) => `name ${same(chosenNameOf(policy, pubkey))}`),
  ])
}

/** Two people may share a name, as long as a key or a user name tells each apart. */
function withoutRepeats(rows: Row[], problems: Problem[]): Row[] {
  const firsts = {
    key: new Map<string, Row>(),
    username: new Map<string, Row>(),
    name: new Map<string, Row>(),
  }
  return rows.filter((row) => {
    const { pubkey, values } = row
    for (const column of pubkey ? (['key', 'username'] as const) : (['username', 'name'] as const)) {
      const text = column === 'key' ? pubkey : same(values[column])
      if (!text) continue
      const first = firsts[column].get(text)
      if (!first) firsts[column].set(text, row)
      else if (column !== 'name' || !values.username || !first.values.username) {
        problems.push({
          row: row.number,
          column,
          cause: t('Row {row} has the same.', { row: String(first.number) }),
        })
        return false
      }
    }
    return true
  })
}

function refusalOf(all: Problem[]): Refusal {
  const sorted = all.sort((a, b) => a.row - b.row)
  const problems = sorted
    .slice(0, MAX_CAUSES)
    .map(({ row, column, cause }) =>
      column
        ? t('Row {row}, column {column}: {cause}', { row: String(row), column, cause })
        : t('Row {row}: {cause}', { row: String(row), cause }),
    )
  const more = new Set(sorted.slice(MAX_CAUSES).map(({ row }) => row))
  if (more.size > 0) problems.push(t('These rows have problems too: {rows}.', { rows: [...more].join(', ') }))
  return new Refusal('invalid_request', joined(t('Nothing was imported.'), ...problems), { problems })
}
