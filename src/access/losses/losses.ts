// What a key has lost between two views of the policy. It reads nothing else, and changes nothing.

import { LRUCache } from 'lru-cache'
import { mayYetOpen, opensWith } from '../apps/apps.js'
import type { Client } from '../clients/clients.js'
import type { AccessPolicy } from '../policy.js'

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
  /** The ids of those that it could open, that want to be told, and that must now sign it out. */
  clients: readonly string[]
  /** Whether it may have lost more, which depends on a list that is still loading. */
  isUndecided: boolean
  /** False for a key that only the default let in, and that loses this together with all such keys. */
  wasSingledOut: boolean
}

/** With `waitsForLists`, a client is not lost while a list that could give it back is still loading. */
export function lossesBetween(earlier: View, later: View, waitsForLists = true): (pubkey: string) => Loss {
  const [before, after] = [earlier.policy, later.policy]
  const listening = [...later.clients.values()].filter(
    ({ id, logoutUri }) => logoutUri && earlier.clients.has(id),
  )
  /** Keys with the same roles lose the same clients, so that is worked out once for them all. */
  const known = new LRUCache<string, Pick<Loss, 'clients' | 'isUndecided'>>({ max: 2000 })

  function clientsLost(pubkey: string, isSignedOut: boolean): Pick<Loss, 'clients' | 'isUndecided'> {
    const [had, has] = [before.rolesOf(pubkey), after.rolesOf(pubkey)]
    const likeness = [had, has, isSignedOut, after.isBlocked(pubkey)].join(' ')
    const remembered = known.get(likeness)
    if (remembered) return remembered
    const lost = listening.filter(
      (client) =>
        opensWith(before, had, earlier.clients.get(client.id) ?? client) &&
        (isSignedOut || !opensWith(after, has, client)),
    )
    const sure =
      waitsForLists && !isSignedOut ? lost.filter((client) => !mayYetOpen(after, pubkey, client)) : lost
    const result = { clients: sure.map(({ id }) => id), isUndecided: sure.length < lost.length }
    known.set(likeness, result)
    return result
  }

  return (pubkey) => {
    const isNewlyGuarded = after.isGuarded(pubkey) && !before.isGuarded(pubkey)
    const isUnlisted = before.isListed(pubkey) && !after.isListed(pubkey)
    const isRemoved = isUnlisted && before.sourcesOf(pubkey).some(({ place }) => place === 'roster')
    return {
      pubkey,
      passkeys: idsGone(before.passkeysOf(pubkey), after.passkeysOf(pubkey)),
      tokens: idsGone(before.tokensOf(pubkey), after.tokensOf(pubkey)),
      isNewlyGuarded,
      isRemoved,
      isLeftToDefault: isUnlisted && after.rules.allowsUnlisted,
      wasSingledOut: before.isListed(pubkey) || after.isBlocked(pubkey) || after.roster.keys.has(pubkey),
      ...clientsLost(pubkey, isNewlyGuarded || isRemoved),
    }
  }
}

function idsGone(before: readonly { id: string }[], after: readonly { id: string }[]): string[] {
  return before.filter(({ id }) => !after.some((kept) => kept.id === id)).map(({ id }) => id)
}
