import type { Entry, Roster } from './roster.js'

/** A replica takes any field that it does not know for damage. So a roster is written in the lowest version that holds it. */
export function versionOf({ keys, invitations, restrictions }: Roster): number {
  const entries = [...keys.values()]
  if (restrictions.size > 0) return 3
  const needsTwo = ({ tokens, passkeys }: Entry): unknown => tokens || passkeys?.some(({ name }) => name)
  return entries.some(needsTwo) || invitations.some(({ note }) => note) ? 2 : 1
}
