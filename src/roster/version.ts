import { toSeconds } from '../clock.js'
import { isOpen } from './edits.js'
import type { Entry, Roster } from './roster.js'
import { LIMITS } from './roster.js'

const MOST_OPEN_BEFORE_3 = 200

/** A replica takes any field that it does not know for damage. So a roster is written in the lowest version that holds it. */
export function versionOf(
  { keys, invitations, restrictions, recovery_links }: Roster,
  now = toSeconds(Date.now()),
): number {
  const entries = [...keys.values()]
  const needsThree =
    restrictions.size > 0 ||
    recovery_links.length > 0 ||
    entries.some(({ keyless, member }) => keyless || member?.name || member?.until) ||
    invitations.some(({ name, member_until, batch }) => name || member_until || batch) ||
    invitations.filter((one) => isOpen(one, now)).length > MOST_OPEN_BEFORE_3 ||
    invitations.length > MOST_OPEN_BEFORE_3 + LIMITS.closedInvitations
  if (needsThree) return 3
  const needsTwo = ({ tokens, passkeys }: Entry): unknown => tokens || passkeys?.some(({ name }) => name)
  return entries.some(needsTwo) || invitations.some(({ note }) => note) ? 2 : 1
}
