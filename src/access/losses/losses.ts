// What a key has lost between two views of the policy. It reads nothing else, and changes nothing.

import { LRUCache } from 'lru-cache'
import { mayYetOpen, needsOf, opensWith } from '../apps/apps.js'
import type { Client } from '../clients/clients.js'
import type { AccessPolicy } from '../policy.js'

/** The policy treats all keys that it does not name alike, so this stands for them. */
export const ANY_UNLISTED = ''

export interface View {
  policy: AccessPolicy
  clients: ReadonlyMap<string, Client>
  /** A token hook may give a key any role, so it may have opened any client. */
  hasHook: boolean
}

export interface SharedLoss {
  pubkeys: readonly string[]
  clients: readonly string[]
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
  /** Whether it was aimed at this key, as against at a crowd. */
  isUrgent: boolean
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
    const lost = listening.filter((client) => {
      const former = earlier.clients.get(client.id) ?? client
      if (has && !isSignedOut && opensWith(after, has, client)) return false
      if (opensWith(before, had, former)) return true
      if (!later.hasHook || !had) return false
      const formerNeeds = needsOf(before, former).map(String)
      return (
        isSignedOut || !has || needsOf(after, client).some((needed) => !formerNeeds.includes(String(needed)))
      )
    })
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
      isUrgent: before.isListed(pubkey) || after.isBlocked(pubkey) || after.roster.keys.has(pubkey),
      ...clientsLost(pubkey, isNewlyGuarded || isRemoved),
    }
  }
}

/** Whether it loses anything that the service itself holds, as against a session at a client. */
export function endsSomething(loss: Loss): boolean {
  const { passkeys, tokens, isNewlyGuarded, isRemoved, isLeftToDefault } = loss
  return passkeys.length + tokens.length > 0 || isNewlyGuarded || isRemoved || isLeftToDefault
}

function idsGone(before: readonly { id: string }[], after: readonly { id: string }[]): string[] {
  return before.filter(({ id }) => !after.some((kept) => kept.id === id)).map(({ id }) => id)
}
