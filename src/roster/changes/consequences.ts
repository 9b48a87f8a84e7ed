import type { AccessPolicy } from '../../access/policy.js'
import { keyLinksIn, tokensAfter, withEntries, withoutLinksFor, withoutLinksOf } from '../edits.js'
import type { Entry, Roster } from '../roster.js'

/** What else ends in the roster when these keys' entries are edited. It is one revision, so none of it can come back. */
export function withConsequences(before: AccessPolicy, edited: Roster, pubkeys: readonly string[]): Roster {
  const after = before.withRoster(edited)
  const makers = new Set([...keyLinksIn(edited), ...edited.invitations].map(({ made_by }) => made_by))
  const removed = new Set<string>()
  const cut: Entry[] = []
  let roster = edited
  for (const pubkey of pubkeys) {
    const was = before.roster.keys.get(pubkey)
    // An end that has just passed counts too, so that no extension can come before what it ends.
    const hasJustEnded = was?.member !== undefined && before.hasEnded(was.member) && !was.member.ended
    const isDemoted = before.isManager(pubkey) ? !after.isManager(pubkey) : hasJustEnded
    if (isDemoted && makers.has(pubkey)) roster = withoutLinksOf(roster, pubkey)
    if (before.isListed(pubkey) ? !after.isListed(pubkey) : hasJustEnded) removed.add(pubkey)
    const tokens = removed.has(pubkey) ? [] : tokensAfter(was, edited.keys.get(pubkey))
    if (tokens.length < after.tokensOf(pubkey).length) cut.push({ pubkey, tokens })
  }
  for (const { pubkey } of keyLinksIn(edited))
    if (removed.has(pubkey)) roster = withoutLinksFor(roster, pubkey)
  return cut.length > 0 ? withEntries(roster, cut) : roster
}
