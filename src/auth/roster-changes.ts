// The one way to change the roster.

import type { AccessPolicy } from '../policy/policy.js'
import type { Roster } from '../roster/roster.js'
import type { Actor } from './actor.js'
import { nameOfActor } from './actor.js'
import type { Command } from './command.js'
import { withConsequences } from './consequences.js'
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
    const after = pubkey ? withConsequences(policy, edited, pubkey) : edited
    hasRevokedLinks = after.invitations !== edited.invitations
    return after
  })
  const by = nameOfActor(actor)
  const reason = actor.kind === 'service' ? actor.reason : undefined
  if (isChanged) parts.journal.record({ action, pubkey, id, roles, reason, by }, 'Roster changed.')
  if (hasRevokedLinks)
    parts.journal.record({ action: "revoke a former manager's links", pubkey, by }, 'Roster changed.')
  // At once, so that what it ends has ended by the answer, and so that no later change hides it.
  await parts.watch.look()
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
