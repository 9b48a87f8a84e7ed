// The commands that let keys in, remove them and block them.

import type { Parts } from '../../parts.js'
import type { Command } from '../../roster/changes/command.js'
import { editedMember, withEntry, withMember, withoutLinksFor, withoutUsername } from '../../roster/edits.js'
import type { Fields } from '../../roster/fields.js'
import { invalid, readEnd, readPerson, readRoles, readText, requireOnly } from '../../roster/fields.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { requireNameFree } from '../joining/invitations/invitations.js'

const openTo = ['operator', 'manager'] as const

/** Replaces the roles. Any other field that is left out stays as it is. */
export function setMember({ clock }: Pick<Parts, 'clock'>, pubkey: string, fields: Fields): Command {
  requireOnly(fields, ['roles', 'name', 'username', 'note', 'until', 'move_username'])
  const roles = readRoles(fields.roles)
  const values = {
    name: readPerson(fields.name),
    username: readText(fields, 'username'),
    note: readText(fields, 'note'),
    until: readEnd(fields, 'until'),
  }
  const given = Object.fromEntries(Object.entries(values).filter(([name]) => name in fields))
  const movesName = fields.move_username === true
  if (fields.move_username && !(movesName && values.username))
    throw invalid('move_username', 'it is true, and goes with a user name')
  return {
    action: movesName ? 'move user name' : 'set member',
    pubkey,
    roles,
    openTo: movesName ? ['operator'] : openTo,
    edit(roster, policy) {
      const before = roster.keys.get(pubkey)?.member
      const member = editedMember(before, { roles, ...given })
      const { username } = member
      const freed = movesName && username ? withoutUsername(roster, username) : roster
      if (username && username !== before?.username)
        requireNameFree({ policy: policy.withRoster(freed), clock }, username, pubkey)
      return member === before ? roster : withMember(freed, pubkey, member)
    },
  }
}

/** A former member keeps their roles, and needs a new end, so that no guest becomes permanent by a slip. */
export function letIn(pubkey: string, name?: string, until?: number): Command {
  return {
    action: 'set member',
    pubkey,
    roles: [],
    openTo,
    edit(roster, policy) {
      if (policy.isBlocked(pubkey))
        throw new Refusal('conflict', t('This key is blocked, so it was not let in.'))
      const before = roster.keys.get(pubkey)?.member
      if (before && !policy.hasEnded(before)) return roster
      const member = editedMember(before, { until, name: before?.name ?? name })
      if (before && (until === undefined || policy.hasEnded(member)))
        throw new Refusal(
          'invalid_request',
          t('This membership has ended. To extend it, give it a later last day.'),
        )
      return withMember(roster, pubkey, member)
    },
  }
}

export function removeMember(pubkey: string): Command {
  return {
    action: 'remove member',
    pubkey,
    openTo,
    isNeverOnSelf: true,
    edit(roster, policy) {
      if (roster.keys.get(pubkey)?.member) return withEntry(roster, pubkey, { member: undefined })
      if (!policy.isListed(pubkey)) return roster
      throw new Refusal(
        'conflict',
        t('Only the access file or a list names this key. Remove it there, or block it.'),
      )
    },
  }
}

export function block(pubkey: string): Command {
  return {
    action: 'block',
    alwaysActs: true,
    pubkey,
    openTo,
    isNeverOnSelf: true,
    edit(roster) {
      const edited = withoutLinksFor(roster, pubkey)
      return roster.keys.get(pubkey)?.blocked ? edited : withEntry(edited, pubkey, { blocked: true })
    },
  }
}

export function unblock(pubkey: string): Command {
  return {
    action: 'unblock',
    pubkey,
    openTo,
    edit(roster, policy) {
      if (roster.keys.get(pubkey)?.blocked) return withEntry(roster, pubkey, { blocked: undefined })
      if (!policy.isBlocked(pubkey)) return roster
      throw new Refusal('conflict', t('The access file blocks this key. Take it out of "blocked" there.'))
    },
  }
}
