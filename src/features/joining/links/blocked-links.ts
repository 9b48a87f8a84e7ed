import type { Parts } from '../../../parts.js'
import type { Actor } from '../../../roster/changes/actor.js'
import { changeRoster } from '../../../roster/changes/change-roster.js'
import { keyLinksIn, withoutLinksFor } from '../../../roster/edits.js'
import type { Roster } from '../../../roster/roster.js'

const SERVICE: Actor = { kind: 'service', reason: 'The access file has blocked this key.' }

/** Gives a task to repeat. A block in the access file revokes the links that were made for the key, as "Block" does. */
export function blockedLinksCheck(parts: Parts): () => Promise<void> {
  const { policy } = parts
  let dealtWith = policy.rules.blocked
  return async () => {
    const { blocked } = policy.rules
    if (blocked === dealtWith) return
    for (const { pubkey } of keyLinksIn(policy.roster)) {
      if (!blocked.has(pubkey) || dealtWith.has(pubkey)) continue
      const edit = (roster: Roster): Roster => withoutLinksFor(roster, pubkey)
      await changeRoster(parts, SERVICE, { action: 'revoke link', pubkey, openTo: ['service'], edit })
    }
    dealtWith = blocked
  }
}
