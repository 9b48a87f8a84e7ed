import type { Parts } from '../../../parts.js'
import { changeRoster } from '../../../roster/changes/change-roster.js'
import type { Command } from '../../../roster/changes/command.js'
import { isOpen, keyLinksIn, withoutLinksOf } from '../../../roster/edits.js'
import { toSeconds } from '../../../util/clock.js'

/** How long the access file or a list must leave a link's maker without their role before it is revoked for good. */
const GRACE = 600_000

/**
 * Gives a task to repeat. A former manager's links are refused at once, and this keeps them from coming back with the
 * role. But this replica's file or list may be wrong for a while, so it waits, and yields to any replica that disagrees.
 */
export function orphanedLinksCheck(parts: Parts): () => Promise<void> {
  const { policy, store, clock } = parts
  let orphanedAt = new Map<string, number>()
  return async () => {
    if (!parts.roster.isNewest()) return
    const { invitations } = policy.roster
    const links = [
      ...keyLinksIn(policy.roster),
      ...invitations.filter((one) => isOpen(one, toSeconds(clock()))),
    ]
    const before = orphanedAt
    orphanedAt = new Map()
    for (const pubkey of new Set(links.flatMap(({ made_by }) => made_by ?? []))) {
      const vouched = await store.readRecord(`manager:${pubkey}`)
      if (policy.isManager(pubkey)) {
        await store.replaceRecord(`manager:${pubkey}`, vouched, String(clock()), GRACE)
        continue
      }
      const since = before.get(pubkey) ?? clock()
      orphanedAt.set(pubkey, since)
      if (clock() - Math.max(since, Number(vouched ?? 0)) < GRACE) continue
      const reason = 'The access file or a list has not made this key a manager for 10 minutes.'
      await changeRoster(parts, { kind: 'service', reason }, revokeOrphanedLinks(pubkey))
    }
  }
}

function revokeOrphanedLinks(pubkey: string): Command {
  return {
    action: "revoke a former manager's links",
    pubkey,
    openTo: ['service'],
    edit: (roster, policy) => (policy.isManager(pubkey) ? roster : withoutLinksOf(roster, pubkey)),
  }
}
