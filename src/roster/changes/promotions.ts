// Who becomes a manager by a change, and for how long.

import type { AccessPolicy } from '../../access/policy.js'
import type { Roles } from '../../core/access.js'
import { BASE_ROLES, hasAny } from '../../core/access.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { Actor } from './actor.js'

export function givesManagerRole({ rules }: AccessPolicy, roles: Roles): boolean {
  return hasAny([...BASE_ROLES, ...roles], rules.managerRoles ?? [])
}

/** The second until which this key has a manager's role, whether or not it is blocked. It is 0 if it has none. */
export function managerUntil(policy: AccessPolicy, pubkey: string): number {
  const { managerRoles = [] } = policy.rules
  const sources = policy.sourcesOf(pubkey).filter(({ roles }) => hasAny(roles, managerRoles))
  if (
    sources.some(({ place }) => place !== 'roster') ||
    (policy.rules.allowsUnlisted && managerRoles.includes('user'))
  )
    return Infinity
  return sources.length > 0 ? (policy.endOf(pubkey) ?? Infinity) : 0
}

/** Until when the edit makes this key a manager, gives it one more hold on being one, or keeps it one. It is 0 if it does none of that. */
export function promotedUntil(before: AccessPolicy, after: AccessPolicy, pubkey: string): number {
  const rolesIn = (policy: AccessPolicy): Roles =>
    policy.sourcesOf(pubkey).find(({ place }) => place === 'roster')?.roles ?? []
  const held = rolesIn(after).filter((role) => after.rules.managerRoles?.includes(role))
  const [earlier, later] = [before, after].map((policy) => policy.endOf(pubkey) ?? Infinity) as [
    number,
    number,
  ]
  const gainsHold = held.some((role) => later > earlier || !rolesIn(before).includes(role))
  if (after.isManager(pubkey) && !before.isManager(pubkey)) return managerUntil(after, pubkey)
  return gainsHold ? later : 0
}

/** Otherwise a manager could outlast their own end through a second key. */
export function requireWithinOwnTerm(policy: AccessPolicy, actor: Actor, until: number): void {
  if (actor.kind === 'manager' && until > managerUntil(policy, actor.pubkey))
    throw new Refusal(
      'access_denied',
      t('You cannot give a manager’s role that lasts beyond your own last day. Give it an end.'),
    )
}
