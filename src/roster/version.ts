import type { Entry, Roster } from './roster.js'

/** A replica takes any field that it does not know for damage. So a roster is written in the lowest version that holds it. */
export function versionOf({ keys, invitations, restrictions, recovery_links }: Roster): number {
  const entries = [...keys.values()]
  const needsThree = ({ keyless, member }: Entry): unknown => keyless || member?.name
  if (restrictions.size > 0 || recovery_links.length > 0 || entries.some(needsThree)) return 3
  const needsTwo = ({ tokens, passkeys }: Entry): unknown => tokens || passkeys?.some(({ name }) => name)
  return entries.some(needsTwo) || invitations.some(({ note }) => note) ? 2 : 1
}
