import { Refusal } from '../errors.js'
import type { AccessPolicy, Roles } from '../policy/policy.js'
import { withoutLinksOf } from '../roster/edits.js'
import type { Roster } from '../roster/roster.js'
import type { Happening } from './journal.js'
import { ownChangeLimit } from './limits.js'
import type { Parts } from './parts.js'

export interface Change extends Omit<Happening, 'by'> {
  /** Who makes it: a manager, a user who acts for themself, or with neither the operator. */
  manager?: string | undefined
  user?: string | undefined
}

/** `edit` gets the policy as it is with that very roster, so what it checks there cannot be outrun. */
export async function changeRoster(
  parts: Parts,
  change: Change,
  edit: (roster: Roster, policy: AccessPolicy) => Roster,
): Promise<void> {
  const { manager, user, ...details } = change
  const { pubkey = '' } = change
  let hasRevokedLinks = false
  const isChanged = await parts.roster.change((roster) => {
    const policy = parts.policy.withRoster(roster)
    if (manager && !policy.isManager(manager))
      throw new Refusal('access_denied', 'You are no longer a manager.')
    const edited = edit(roster, policy)
    // In the same revision, so that a former manager's links never come back with the role.
    const isDemoted = policy.isManager(pubkey) && !policy.withRoster(edited).isManager(pubkey)
    const after = isDemoted ? withoutLinksOf(edited, pubkey) : edited
    hasRevokedLinks = after !== edited
    return after
  })
  const by = manager ?? user ?? 'operator'
  if (isChanged) parts.journal.record({ ...details, by }, 'Roster changed.')
  if (hasRevokedLinks)
    parts.journal.record({ action: "revoke a former manager's links", pubkey, by }, 'Roster changed.')
}

/** Whether this manager must leave that key alone. The operator, for whom `manager` is undefined, never must. */
export function isOutOfReach(policy: AccessPolicy, pubkey: string, manager: string | undefined): boolean {
  return manager !== undefined && manager !== pubkey && policy.isNamedManager(pubkey)
}

export function requireInReach(policy: AccessPolicy, pubkey: string, manager: string | undefined): void {
  if (isOutOfReach(policy, pubkey, manager))
    throw new Refusal(
      'access_denied',
      'The access file names this manager, so only the operator can do that.',
    )
}

/** Otherwise a manager could shut themself out, or stay one after the access file has dropped them. */
export function requireSameManagerRoles(policy: AccessPolicy, pubkey: string, roles: Roles): void {
  const held = policy.roster.keys.get(pubkey)?.member?.roles ?? []
  const role = policy.rules.managerRoles?.find((one) => held.includes(one) !== roles.includes(one))
  if (role)
    throw new Refusal(
      'access_denied',
      `You cannot add or remove the role ${role} on your own entry. Ask another manager or the operator.`,
    )
}

/** For a change that a user may ask for again and again. */
export async function countOwnChange({ config, store }: Parts, pubkey: string): Promise<void> {
  const limit = ownChangeLimit(config, pubkey)
  limit?.enforce(await store.count(limit.key, limit.window))
}
