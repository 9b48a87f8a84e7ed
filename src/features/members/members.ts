// The commands that let keys in, remove them and block them.

import type { Actor } from '../../auth/actor.js'
import type { Command } from '../../auth/command.js'
import type { Parts } from '../../auth/parts.js'
import { changeRoster } from '../../auth/roster-changes.js'
import { signOutEverywhere } from '../../auth/sign-out.js'
import { Refusal } from '../../errors.js'
import { sameRoles } from '../../names.js'
import { withEntry, withMember, withoutUsername } from '../../roster/edits.js'
import type { Fields } from '../../roster/fields.js'
import { invalid, readRoles, readText, requireOnly } from '../../roster/fields.js'
import { requireNameFree } from '../invitations/invitations.js'

const openTo = ['operator', 'manager'] as const

/** Replaces the roles. A user name or note that is left out stays as it is. */
export function setMember({ clock }: Pick<Parts, 'clock'>, pubkey: string, fields: Fields): Command {
  requireOnly(fields, ['roles', 'username', 'note', 'move_username'])
  const roles = readRoles(fields.roles)
  const given = { username: readText(fields, 'username'), note: readText(fields, 'note') }
  const movesName = fields.move_username === true
  if (fields.move_username && !(movesName && given.username))
    throw invalid('move_username', 'it is true, and goes with a user name')
  return {
    action: movesName ? 'move user name' : 'set member',
    pubkey,
    roles,
    openTo: movesName ? ['operator'] : openTo,
    edit(roster, policy) {
      const before = roster.keys.get(pubkey)?.member
      const [username, note] = (['username', 'note'] as const).map(
        (name) => (name in fields ? given : before)?.[name],
      )
      const freed = movesName && username ? withoutUsername(roster, username) : roster
      if (username && username !== before?.username)
        requireNameFree({ policy: policy.withRoster(freed), clock }, username, pubkey)
      const isSame =
        before && sameRoles(before.roles, roles) && before.username === username && before.note === note
      return isSame ? roster : withMember(freed, pubkey, { roles, username, note })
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
        'Only the access file or a list names this key. Remove it there, or block it.',
      )
    },
  }
}

export async function removeAndSignOut(parts: Parts, actor: Actor, pubkey: string): Promise<void> {
  // A key that only the default lets in has no entry to lose, but removing it has always signed it out.
  if (!(await changeRoster(parts, actor, removeMember(pubkey)))) await signOutEverywhere(parts, actor, pubkey)
}

export function block(pubkey: string): Command {
  return {
    action: 'block',
    alwaysActs: true,
    pubkey,
    openTo,
    isNeverOnSelf: true,
    edit: (roster) =>
      roster.keys.get(pubkey)?.blocked ? roster : withEntry(roster, pubkey, { blocked: true }),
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
      throw new Refusal('conflict', 'The access file blocks this key. Take it out of "blocked" there.')
    },
  }
}
