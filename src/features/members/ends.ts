import type { Actor } from '../../auth/actor.js'
import type { Command } from '../../auth/command.js'
import type { Parts } from '../../auth/parts.js'
import { changeRoster } from '../../auth/roster-changes.js'
import { withEntry } from '../../roster/edits.js'
import { endsIn } from '../../roster/indexes.js'

const AT_ONCE = 50
const SERVICE: Actor = { kind: 'service', reason: "The member's last day has passed." }

/**
 * A task to repeat. The policy refuses an ended member by the clock, and the watch ends their sessions. This then
 * revokes their tokens and links, and marks the end, so that the next start does not deal with it again.
 */
export async function closeEnded(parts: Parts): Promise<void> {
  const { policy, roster, watch } = parts
  if (!roster.isNewest()) return
  const due = endsIn(policy.roster)
    .slice(0, policy.endsPassed)
    .filter(({ ended }) => !ended)
  if (due.length === 0 || !(await watch.look())) return
  await Promise.all(
    due.slice(0, AT_ONCE).map(({ pubkey }) => changeRoster(parts, SERVICE, markEnded(pubkey))),
  )
}

function markEnded(pubkey: string): Command {
  return {
    action: 'end membership',
    pubkey,
    openTo: ['service'],
    edit(roster, policy) {
      const member = roster.keys.get(pubkey)?.member
      return member && !member.ended && policy.hasEnded(member)
        ? withEntry(roster, pubkey, { member: { ...member, ended: true } })
        : roster
    },
  }
}
