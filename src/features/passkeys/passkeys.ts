// Passkey links, and adding and removing passkeys. A signature alone reaches none of this.

import type { AccessPolicy } from '../../access/policy.js'
import { accessDenied } from '../../access/policy.js'
import type { Parts } from '../../parts.js'
import { nameOfActor } from '../../roster/changes/actor.js'
import type { Command, Making } from '../../roster/changes/command.js'
import { isOutOfReach } from '../../roster/changes/reach.js'
import { requireRoomForKeys, withEntry, withLink, withoutLinksOf, withPasskey } from '../../roster/edits.js'
import type { Fields } from '../../roster/fields.js'
import { readText } from '../../roster/fields.js'
import type { Entry, Passkey, PasskeyLink, Roster } from '../../roster/roster.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { MadeLink } from '../joining/links/links.js'
import {
  hashOfSecret,
  hasLostItsMaker,
  newLink,
  refuseIfDamaged,
  storedLink,
} from '../joining/links/links.js'

const LINK_TTL_SECONDS = 3600

export function makePasskeyLink(parts: Parts, pubkey: string, seed?: string): Making<MadeLink> {
  const link = newLink(parts, 'passkey', LINK_TTL_SECONDS, seed)
  return {
    action: 'make passkey link',
    pubkey,
    openTo: ['operator', 'manager'],
    needsFreshPasskey: () => true,
    made: { url: link.url, expires_at: link.expires_at },
    edit(roster, policy, actor) {
      if (policy.isKeyless(pubkey))
        throw new Refusal(
          'conflict',
          t('This member is keyless, so a passkey link would not work. Make a recovery link instead.'),
        )
      if (!roster.keys.has(pubkey)) requireRoomForKeys(roster.keys.size + 1)
      return withLink(
        roster,
        'passkey_links',
        { pubkey, ...storedLink(link, actor) },
        toSeconds(parts.clock()),
      )
    },
  }
}

export function findPasskeyLinkBySecret(parts: Parts, secret: string): PasskeyLink {
  const hash = hashOfSecret(secret)
  if (!parts.policy.roster.passkey_links.some((link) => link.hash === hash)) refuseIfDamaged(secret)
  return findPasskeyLink(parts, hash)
}

/** Throws unless it is open. */
export function findPasskeyLink(
  { policy, clock }: Pick<Parts, 'policy' | 'clock'>,
  hash: string,
): PasskeyLink {
  const link = policy.roster.passkey_links.find((one) => one.hash === hash)
  // The access file may have named its owner since the link was made.
  const isBeyondItsMaker = link?.made_by && isOutOfReach(policy, link.pubkey, link.made_by)
  const isAllowed =
    link && !hasLostItsMaker(policy, link) && !isBeyondItsMaker && !policy.isKeyless(link.pubkey)
  if (isAllowed && link.expires_at > toSeconds(clock())) return link
  throw new Refusal(
    'invalid_grant',
    t(
      'This passkey link has been used, has expired, or was replaced by a newer one. If you have no passkey yet, ask for a new link.',
    ),
  )
}

/** `authorize` throws unless it may be added, and uses up whatever allows it. */
export function addPasskey(pubkey: string, passkey: Passkey, authorize: Command['edit']): Command {
  return {
    action: 'add passkey',
    pubkey,
    id: passkey.id,
    openTo: ['user'],
    edit(roster, policy, actor) {
      if (policy.isBlocked(pubkey)) throw accessDenied(policy, pubkey)
      requireUnshared(roster, pubkey, passkey)
      return withPasskey(authorize(roster, policy, actor), pubkey, passkey)
    },
  }
}

export function removePasskey(pubkey: string, id: string): Command {
  return {
    action: 'remove passkey',
    pubkey,
    id,
    openTo: ['operator', 'manager', 'user'],
    edit(roster, policy, actor) {
      const removed = findPasskey(policy, pubkey, id)
      const passkeys = policy.passkeysOf(pubkey).filter((passkey) => passkey !== removed)
      const isOwn = nameOfActor(actor) === pubkey
      if (passkeys.length === 0 && isOwn)
        throw new Refusal('conflict', t('This is your last passkey. Add another before you remove it.'))
      // Whoever stole the passkey may have left themselves a way back in.
      return withEntry(isOwn ? roster : withoutLinksOf(roster, pubkey), pubkey, { passkeys })
    },
  }
}

/** An empty name removes it. */
export function renamePasskey(pubkey: string, id: string, fields: Fields): Command {
  const name = readText(fields, 'name')
  return {
    action: 'rename passkey',
    pubkey,
    id,
    openTo: ['user'],
    edit(roster, policy) {
      const named = findPasskey(policy, pubkey, id)
      if (named.name === name) return roster
      const passkeys = policy
        .passkeysOf(pubkey)
        .map((passkey) => (passkey === named ? { ...passkey, name } : passkey))
      return withEntry(roster, pubkey, { passkeys })
    },
  }
}

export function findPasskey(policy: AccessPolicy, pubkey: string, id: string): Passkey {
  const passkey = policy.passkeysOf(pubkey).find((one) => one.id === id)
  if (passkey) return passkey
  throw new Refusal('not_found', t('This key has no passkey with that id.'))
}

export function requireUnshared({ keys }: Roster, pubkey: string, { credential_id }: Passkey): void {
  const isOthers = (entry: Entry): unknown =>
    entry.pubkey !== pubkey && entry.passkeys?.some((other) => other.credential_id === credential_id)
  if ([...keys.values()].some(isOthers))
    throw new Refusal('invalid_grant', t('The passkey was not accepted: another account has it already.'))
}
