// A recovery link hands a listed key's whole account to whoever opens it.

import type { AccessPolicy } from '../../../access/policy.js'
import type { Parts } from '../../../parts.js'
import type { Command, Making } from '../../../roster/changes/command.js'
import { managerUntil } from '../../../roster/changes/promotions.js'
import { isOutOfReach } from '../../../roster/changes/reach.js'
import { withEntry, withLink, withoutLinksFor, withoutLinksOf } from '../../../roster/edits.js'
import { DAY } from '../../../roster/fields.js'
import type { Passkey, PasskeyLink } from '../../../roster/roster.js'
import { toSeconds } from '../../../util/clock.js'
import { Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'
import type { MadeLink } from '../../joining/links/links.js'
import {
  hashOfSecret,
  hasLostItsMaker,
  newLink,
  refuseIfDamaged,
  storedLink,
} from '../../joining/links/links.js'
import { requireUnshared } from '../passkeys.js'

const LINK_TTL_SECONDS = DAY

/** A manager cannot take over someone who still proves a Nostr key, nor anyone with more power than their own. */
export function mayRecover(policy: AccessPolicy, manager: string, pubkey: string): boolean {
  const outlastsThem = managerUntil(policy, pubkey) > managerUntil(policy, manager)
  return (
    manager !== pubkey && policy.isKeyless(pubkey) && !isOutOfReach(policy, pubkey, manager) && !outlastsThem
  )
}

const isRecoverable = (policy: AccessPolicy, pubkey: string): boolean =>
  policy.isListed(pubkey) && !policy.isBlocked(pubkey)

export function makeRecoveryLink(parts: Parts, pubkey: string, seed?: string): Making<MadeLink> {
  const link = newLink(parts, 'recovery', LINK_TTL_SECONDS, seed)
  return {
    action: 'make recovery link',
    pubkey,
    openTo: ['operator', 'manager'],
    needsFreshPasskey: () => true,
    made: { url: link.url, expires_at: link.expires_at },
    edit(roster, policy, actor) {
      if (actor.kind === 'manager' && !mayRecover(policy, actor.pubkey, pubkey))
        throw new Refusal('access_denied', t('Only the operator can make a recovery link for this member.'))
      if (!isRecoverable(policy, pubkey))
        throw new Refusal(
          'conflict',
          t('A recovery link is only for a key that is listed, and is not blocked.'),
        )
      return withLink(
        roster,
        'recovery_links',
        { pubkey, ...storedLink(link, actor) },
        toSeconds(parts.clock()),
      )
    },
  }
}

/** Throws unless it is open, and its maker could still make it. */
export function findRecoveryLink(
  { policy, clock }: Pick<Parts, 'policy' | 'clock'>,
  secret: string,
): PasskeyLink {
  const hash = hashOfSecret(secret)
  const link = policy.roster.recovery_links.find((one) => one.hash === hash)
  if (!link) refuseIfDamaged(secret)
  const isInReach =
    link && !hasLostItsMaker(policy, link) && (!link.made_by || mayRecover(policy, link.made_by, link.pubkey))
  if (isInReach && isRecoverable(policy, link.pubkey) && link.expires_at > toSeconds(clock())) return link
  throw new Refusal(
    'invalid_grant',
    t('This recovery link has been used, has expired, or was replaced or withdrawn. Ask for a new one.'),
  )
}

export function recover({ clock }: Parts, pubkey: string, secret: string, passkey: Passkey): Command {
  return {
    action: 'recover',
    pubkey,
    id: passkey.id,
    openTo: ['user'],
    // Or whoever stole the account could use up its limit, and so keep its owner out.
    alwaysActs: true,
    edit(roster, policy) {
      findRecoveryLink({ policy, clock }, secret)
      requireUnshared(roster, pubkey, passkey)
      // Whoever stole the account may have left themselves a way back in.
      return withEntry(withoutLinksOf(withoutLinksFor(roster, pubkey), pubkey), pubkey, {
        keyless: true,
        passkeys: [passkey],
        tokens: [],
      })
    },
  }
}
