import type { Parts } from '../../parts.js'
import type { Actor } from '../../roster/changes/actor.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command } from '../../roster/changes/command.js'
import { withEntries } from '../../roster/edits.js'
import { endsIn } from '../../roster/indexes.js'
import { toSeconds } from '../../util/clock.js'
import { ignoreRefusal } from '../../util/errors.js'

const SERVICE: Actor = { kind: 'service', reason: "The member's last day has passed." }

/** Replicas' clocks may differ by this many seconds. */
const CLOCK_MARGIN = 60
/** Keeps a replica whose clock is still wrong from making this one change the roster without end. */
const RESUME_EVERY = 600_000

export function watchEnds(parts: Parts): void {
  const { roster, repeater } = parts
  let resumedAt = -Infinity
  async function check(): Promise<void> {
    if (!roster.isNewest()) return
    await closeEnded(parts)
    if (performance.now() - resumedAt >= RESUME_EVERY && (await resumeEarlyEnded(parts)))
      resumedAt = performance.now()
  }
  roster.whenInUse(() => repeater.every(500, () => check().catch(ignoreRefusal)))
}

/** A clock that ran ahead has marked these ends. Without the mark, they are dealt with again when they really come. */
async function resumeEarlyEnded(parts: Parts): Promise<boolean> {
  const soon = toSeconds(parts.clock()) + CLOCK_MARGIN
  const early = endsIn(parts.policy.roster).filter(({ ended, until }) => ended && until > soon)
  const actor: Actor = { kind: 'service', reason: 'A clock that ran ahead has been put back.' }
  if (early.length > 0) await changeRoster(parts, actor, markEnded(early, false))
  return early.length > 0
}

/**
 * The policy refuses an ended member by the clock, and the watch ends their sessions. This then revokes their tokens
 * and links, and marks the end, so that the next start does not deal with it again.
 */
async function closeEnded(parts: Parts): Promise<void> {
  const { policy, watch } = parts
  const due = endsIn(policy.roster)
    .slice(0, policy.endsPassed)
    .filter(({ ended }) => !ended)
  if (due.length === 0 || !(await watch.look())) return
  await changeRoster(parts, SERVICE, markEnded(due, true))
}

/** Members who end together make one event. */
function markEnded(ends: readonly { pubkey: string }[], isEnded: boolean): Command {
  const pubkeys = ends.map(({ pubkey }) => pubkey)
  return {
    action: isEnded ? 'end membership' : 'resume membership',
    ...(pubkeys.length > 1 ? { pubkey: undefined, pubkeys } : { pubkey: pubkeys[0] }),
    openTo: ['service'],
    edit(roster, policy) {
      const edits = pubkeys.flatMap((pubkey) => {
        const member = roster.keys.get(pubkey)?.member
        const isDue = member && Boolean(member.ended) !== isEnded && policy.hasEnded(member) === isEnded
        return isDue ? { pubkey, member: { ...member, ended: isEnded || undefined } } : []
      })
      return withEntries(roster, edits)
    },
  }
}
