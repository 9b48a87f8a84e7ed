import type { AccessPolicy } from '../policy/policy.js'
import { tokensAfter, withEntry, withoutLinksOf } from '../roster/edits.js'
import type { Roster } from '../roster/roster.js'

/** What else ends in the roster when this key's entry is edited. It is one revision, so none of it can come back. */
export function withConsequences(before: AccessPolicy, edited: Roster, pubkey: string): Roster {
  const after = before.withRoster(edited)
  const isDemoted = before.isManager(pubkey) && !after.isManager(pubkey)
  const isRemoved = before.isListed(pubkey) && !after.isListed(pubkey)
  const demoted = isDemoted ? withoutLinksOf(edited, pubkey) : edited
  const roster = isRemoved
    ? { ...demoted, recovery_links: demoted.recovery_links.filter((link) => link.pubkey !== pubkey) }
    : demoted
  const tokens = isRemoved ? [] : tokensAfter(before.roster.keys.get(pubkey), edited.keys.get(pubkey))
  return tokens.length < after.tokensOf(pubkey).length ? withEntry(roster, pubkey, { tokens }) : roster
}
