// What a member list would change in one roster. It refuses the whole list if any row is bad.

import { isNameFree } from '../../access/identity.js'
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
import type { Words } from '../../util/sentence.js'
import { joined, t } from '../../util/sentence.js'
import { nameIsPromised, openInvitations } from '../joining/invitations/invitations.js'
import type { Problem, Row, Sheet } from './sheet.js'
import { noting, refusedAs } from './sheet.js'
import { same, skipping } from './skipping.js'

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
  skipped: { row: Row; why: Words }[]
  unchanged: number
}

type World = Pick<Parts, 'policy' | 'clock' | 'config'>
type Invite = (row: Row, now: number) => Invitation

export function planImport(world: World, actor: Actor, sheet: Sheet, invite: Invite): Plan {
  const { policy } = world
  const problems = [...sheet.problems, ...sheet.rows.flatMap((row) => lostLetters(policy, row))]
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
  const now = toSeconds(world.clock())
  const whySkipped = keyless.length > 0 ? skipping(after, open, now, world.config.timeZone) : undefined
  for (const row of keyless) {
    const { username, name } = row.values
    noting(problems, row.number, undefined, () => {
      if (!username && !name) throw refusedAs(t('A row without a key needs a name or a user name.'))
      const why = whySkipped?.(row)
      return why ? plan.skipped.push({ row, why }) : plan.invitations.push(invite(row, now))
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

/** A program that saves plain CSV writes "?" for each letter that its encoding lacks. A note may also be a real question. */
function lostLetters(policy: AccessPolicy, { number: row, pubkey = '', values }: Row): Problem[] {
  const present = policy.roster.keys.get(pubkey)?.member
  const cause = t('Letters were replaced by “?” when the file was saved. Save it as “CSV UTF-8”.')
  return (['name', 'note'] as const).flatMap((column) => {
    const [text = '', old = ''] = [values[column], present?.[column]]
    if (text === old || !/[?\ufffd]/.test(text)) return []
    const isOldOne =
      text.length === old.length && text.split('').every((letter, at) => letter === '?' || letter === old[at])
    const isLost = column === 'name' || isOldOne || /\ufffd|(^|\s)\?\?|\?\p{Ll}(?!\w*=)/u.test(text)
    return isLost ? { row, column, cause } : []
  })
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
