// Lets keys in, removes and blocks them. `manager` is undefined for the operator.

import type { Parts } from '../../auth/parts.js'
import { changeRoster, requireInReach, requireSameManagerRoles } from '../../auth/roster-changes.js'
import { signOutEverywhere } from '../../auth/sign-out.js'
import { Refusal } from '../../errors.js'
import { isNameFree } from '../../policy/identity.js'
import type { AccessPolicy } from '../../policy/policy.js'
import { withEntry, withMember, withoutUsername } from '../../roster/edits.js'
import { type Fields, invalid, nameIsTaken, readRoles, readText, requireOnly } from '../../roster/fields.js'

/** Replaces the roles. A user name or note that is left out stays as it is. */
export async function setMember(
  parts: Parts,
  pubkey: string,
  fields: Fields,
  manager?: string,
): Promise<void> {
  requireOnly(fields, ['roles', 'username', 'note', ...(manager ? [] : ['move_username'])])
  const roles = readRoles(fields.roles)
  const given = { username: readText(fields, 'username'), note: readText(fields, 'note') }
  const movesName = fields.move_username === true
  if (fields.move_username && !(movesName && given.username))
    throw invalid('move_username', 'it is true, and goes with a user name')
  await changeRoster(
    parts,
    { action: movesName ? 'move user name' : 'set member', pubkey, roles, manager },
    (roster, policy) => {
      requireInReach(policy, pubkey, manager)
      if (manager === pubkey) requireSameManagerRoles(policy, pubkey, roles)
      const before = roster.keys.get(pubkey)?.member
      const [username, note] = (['username', 'note'] as const).map(
        (name) => (name in fields ? given : before)?.[name],
      )
      const freed = movesName && username ? withoutUsername(roster, username) : roster
      if (
        username &&
        username !== before?.username &&
        !isNameFree(policy.withRoster(freed), username, pubkey)
      )
        throw nameIsTaken(username)
      return withMember(freed, pubkey, { roles, username, note })
    },
  )
}

export async function removeMember(parts: Parts, pubkey: string, manager?: string): Promise<void> {
  await changeRoster(parts, { action: 'remove member', pubkey, manager }, (roster, policy) => {
    requireRefusable(policy, pubkey, manager)
    if (roster.keys.get(pubkey)?.member) return withEntry(roster, pubkey, { member: undefined })
    if (!policy.isListed(pubkey)) return roster
    throw new Refusal(
      'conflict',
      'Only the access file or a list names this key. Remove it there, or block it.',
    )
  })
  // Under "default: allow" it would stay signed in, where the list of members no longer shows it.
  if (!parts.policy.isListed(pubkey)) await signOutEverywhere(parts, pubkey, manager)
}

export function block(parts: Parts, pubkey: string, manager?: string): Promise<void> {
  return changeRoster(parts, { action: 'block', pubkey, manager }, (roster, policy) => {
    requireRefusable(policy, pubkey, manager)
    return roster.keys.get(pubkey)?.blocked ? roster : withEntry(roster, pubkey, { blocked: true })
  })
}

export function unblock(parts: Parts, pubkey: string, manager?: string): Promise<void> {
  return changeRoster(parts, { action: 'unblock', pubkey, manager }, (roster, policy) => {
    requireInReach(policy, pubkey, manager)
    if (roster.keys.get(pubkey)?.blocked) return withEntry(roster, pubkey, { blocked: undefined })
    if (!policy.isBlocked(pubkey)) return roster
    throw new Refusal('conflict', 'The access file blocks this key. Take it out of "blocked" there.')
  })
}

function requireRefusable(policy: AccessPolicy, pubkey: string, manager: string | undefined): void {
  if (pubkey === manager) throw new Refusal('access_denied', 'You cannot block or remove yourself.')
  requireInReach(policy, pubkey, manager)
}
