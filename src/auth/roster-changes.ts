// The one way to change the roster.

import type { AccessPolicy } from '../policy/policy.js'
import { withoutLinksOf } from '../roster/edits.js'
import type { Roster } from '../roster/roster.js'
import type { Actor } from './actor.js'
import { nameOfActor } from './actor.js'
import type { Command } from './command.js'
import { ownChangeLimit } from './limits.js'
import type { Parts } from './parts.js'
import { requireInReach, requireSameManagerRoles } from './reach.js'

/** False if there was nothing to change. */
export async function changeRoster(parts: Parts, actor: Actor, command: Command): Promise<boolean> {
  const { action, pubkey, id, roles } = command
  let hasRevokedLinks = false
  const isChanged = await parts.roster.change((roster) => {
    const policy = parts.policy.withRoster(roster)
    const edited = decide(policy, actor, command)
    // In the same revision, so that a former manager's links never come back with the role.
    const isDemoted = pubkey && policy.isManager(pubkey) && !policy.withRoster(edited).isManager(pubkey)
    const after = isDemoted ? withoutLinksOf(edited, pubkey) : edited
    hasRevokedLinks = after !== edited
    return after
  })
  const by = nameOfActor(actor)
  const reason = actor.kind === 'service' ? actor.reason : undefined
  if (isChanged) parts.journal.record({ action, pubkey, id, roles, reason, by }, 'Roster changed.')
  if (hasRevokedLinks)
    parts.journal.record({ action: "revoke a former manager's links", pubkey, by }, 'Roster changed.')
  return isChanged
}

/** The roster after this command. Throws unless the actor may make it so. */
function decide(policy: AccessPolicy, actor: Actor, command: Command): Roster {
  requireInReach(policy, actor, command)
  const edited = command.edit(policy.roster, policy, actor)
  if (actor.kind === 'manager') requireSameManagerRoles(policy, edited, actor.pubkey)
  return edited
}

/** For a change that a user may ask for again and again. */
export async function countOwnChange({ config, store }: Parts, pubkey: string): Promise<void> {
  const limit = ownChangeLimit(config, pubkey)
  limit?.enforce(await store.count(limit.key, limit.window))
}
