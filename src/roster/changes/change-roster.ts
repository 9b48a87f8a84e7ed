// The one way to change the roster.

import type { RosterAccess } from '../../access/follow-roster.js'
import type { AccessWatch } from '../../access/losses/watch.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Core } from '../../core/core.js'
import { keyLimit } from '../../core/http/key-limits.js'
import { toSeconds } from '../../util/clock.js'
import { withPending } from '../pending.js'
import type { ChangeRecord, Roster } from '../roster.js'
import type { Actor } from './actor.js'
import { recordOf } from './change-record.js'
import type { Command } from './command.js'
import { withConsequences } from './consequences.js'
import { requireFreshPasskey } from './fresh-passkey.js'
import type { Journal } from './journal.js'
import { requireInReach, requireMayChange } from './reach.js'
import { requireUnchanged, standingOf } from './standing.js'

export interface RosterParts extends Core {
  policy: AccessPolicy
  roster: RosterAccess
  watch: AccessWatch
  journal: Journal
}

/** False if there was nothing to change. */
export async function changeRoster(parts: RosterParts, actor: Actor, command: Command): Promise<boolean> {
  if (await changesNothing(parts, actor, command)) return false
  // An earlier change, or an end that has passed, takes effect before this one can undo it.
  if (!command.alwaysActs) await parts.watch.look()
  if (actor.kind === 'user' && !command.alwaysActs) await countOwnChange(parts, actor.pubkey)
  const { journal, clock } = parts
  function edit(roster: Roster): Roster {
    const edited = decide({ policy: parts.policy.withRoster(roster), clock }, actor, command)
    if (edited === roster) return roster
    const after = { ...edited, pending: edited.pending.filter((change) => !journal.isDone(change)) }
    if (command.leavesNoRecord) return after
    const record = recordOf(actor, command, roster, after, toSeconds(clock()))
    return withPending(
      roster,
      after,
      journal.stamp(record),
      command.pubkey ? [command.pubkey] : (command.pubkeys ?? []),
    )
  }
  const isChanged = await parts.roster.change(edit, { isUrgent: command.alwaysActs && actor.kind !== 'user' })
  // At once, so that what it ends has ended by the answer.
  await parts.watch.look()
  await journal.followUp()
  return isChanged
}

/** What the command would change now, so that a page can ask first. Throws if it would be refused. */
export function previewChange({ policy, clock }: RosterParts, actor: Actor, command: Command): ChangeRecord {
  return recordOf(
    actor,
    command,
    policy.roster,
    decide({ policy, clock }, actor, command),
    toSeconds(clock()),
  )
}

/** A dry run, so that what is refused or needless takes no place among the changes that wait. */
async function changesNothing(
  { roster, policy, clock }: RosterParts,
  actor: Actor,
  command: Command,
): Promise<boolean> {
  const isNewest = await roster.refresh()
  if (!isNewest || !policy.knownRoster) return false
  return decide({ policy, clock }, actor, command) === policy.roster && roster.isSettled()
}

/** The roster after this command. Throws unless the actor may make it so. */
function decide(
  { policy, clock }: Pick<RosterParts, 'policy' | 'clock'>,
  actor: Actor,
  command: Command,
): Roster {
  requireInReach(policy, actor, command)
  const edited = command.edit(policy.roster, policy, actor)
  if (edited === policy.roster) return edited
  const { pubkey, pubkeys = [] } = command
  if (actor.kind === 'manager' && pubkey && !command.alwaysActs)
    requireUnchanged(actor.saw, standingOf(policy, pubkey))
  const after = policy.withRoster(edited)
  const changed = pubkey
    ? [pubkey]
    : pubkeys.filter((key) => policy.roster.keys.get(key) !== edited.keys.get(key))
  const promoted = changed.filter((key) => requireMayChange(policy, after, actor, key))
  if (promoted.length > 0 || command.needsFreshPasskey?.(policy))
    requireFreshPasskey({ policy, clock }, actor)
  return changed.length > 0 ? withConsequences(policy, edited, changed) : edited
}

/** Each makes every replica fetch the roster. */
async function countOwnChange({ config, store }: RosterParts, pubkey: string): Promise<void> {
  const max = config.rateLimitPubkey && Math.max(60, config.rateLimitPubkey)
  const limit = keyLimit(config, `change:${pubkey}`, max, 'changes by this key')
  limit?.enforce(await store.count(limit.key, limit.window))
}
