// What a key has lost between two views of the policy. It reads nothing else, and changes nothing.

import type { Client } from '../policy/clients/clients.js'
import type { AccessPolicy } from '../policy/policy.js'

/** The policy treats all keys that it does not name alike, so this stands for them. */
export const ANY_UNLISTED = ''

export interface View {
  policy: AccessPolicy
  clients: ReadonlyMap<string, Client>
}

export interface Loss {
  pubkey: string
  /** The ids of those that are gone. */
  passkeys: string[]
  tokens: string[]
  isNewlyGuarded: boolean
  /** It was a member in the roster, and now nothing lists it. */
  isRemoved: boolean
  /** It was listed, and now only the default lets it in. */
  isLeftToDefault: boolean
  /** Those that it could open, that want to be told, and that must now sign it out. */
  clients: Client[]
}

export function lossesBetween(earlier: View, later: View): (pubkey: string) => Loss {
  const [before, after] = [earlier.policy, later.policy]
  const listening = [...later.clients.values()].filter(
    ({ id, logoutUri }) => logoutUri && earlier.clients.has(id),
  )
  return (pubkey) => {
    const isNewlyGuarded = after.isGuarded(pubkey) && !before.isGuarded(pubkey)
    const isUnlisted = before.isListed(pubkey) && !after.isListed(pubkey)
    const isLost = ({ id, roles }: Client): unknown =>
      before.rolesOf(pubkey, earlier.clients.get(id)?.roles) &&
      (isNewlyGuarded || !after.rolesOf(pubkey, roles))
    return {
      pubkey,
      passkeys: idsGone(before.passkeysOf(pubkey), after.passkeysOf(pubkey)),
      tokens: idsGone(before.tokensOf(pubkey), after.tokensOf(pubkey)),
      isNewlyGuarded,
      isRemoved: isUnlisted && before.roster.keys.get(pubkey)?.member !== undefined,
      isLeftToDefault: isUnlisted && after.rules.allowsUnlisted,
      clients: listening.filter(isLost),
    }
  }
}

function idsGone(before: readonly { id: string }[], after: readonly { id: string }[]): string[] {
  return before.filter(({ id }) => !after.some((kept) => kept.id === id)).map(({ id }) => id)
}
