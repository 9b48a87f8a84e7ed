// Passkey links, and adding and removing passkeys. A signature alone reaches none of this.

import type { Parts } from '../../auth/parts.js'
import type { Change } from '../../auth/roster-changes.js'
import { changeRoster, isOutOfReach, requireInReach } from '../../auth/roster-changes.js'
import { toSeconds } from '../../clock.js'
import { Refusal } from '../../errors.js'
import type { AccessPolicy } from '../../policy/policy.js'
import { accessDenied } from '../../policy/policy.js'
import { withEntry, withPasskey, withPasskeyLink } from '../../roster/edits.js'
import type { Fields } from '../../roster/fields.js'
import { readText } from '../../roster/fields.js'
import type { Entry, Passkey, PasskeyLink, Roster } from '../../roster/roster.js'
import type { LinkOrder } from '../links/links.js'
import { hashOfSecret, hasLostItsMaker, newLink, refuseIfDamaged } from '../links/links.js'

const LINK_LIFE = 3600

export async function makePasskeyLink(
  parts: Parts,
  pubkey: string,
  order: LinkOrder = {},
): Promise<{ url: string; expires_at: number }> {
  const { manager } = order
  const { url, link } = newLink(parts, 'passkey', LINK_LIFE, order)
  await changeRoster(parts, { action: 'make passkey link', pubkey, manager }, (roster, policy) => {
    requireInReach(policy, pubkey, manager)
    return withPasskeyLink(roster, { pubkey, ...link }, toSeconds(parts.clock()))
  })
  return { url, expires_at: link.expires_at }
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
  const isAllowed = link && !hasLostItsMaker(policy, link) && !isOutOfReach(policy, link.pubkey, link.made_by)
  if (isAllowed && link.expires_at > toSeconds(clock())) return link
  throw new Refusal(
    'invalid_grant',
    'This passkey link has been used, has expired, or was replaced by a newer one. If you have no passkey yet, ask for a new link.',
  )
}

/** `authorize` throws unless it may be added, and uses up whatever allows it. */
export async function addPasskey(
  parts: Parts,
  pubkey: string,
  passkey: Passkey,
  authorize: (roster: Roster, policy: AccessPolicy) => Roster,
): Promise<void> {
  let before: readonly Passkey[] = []
  await changeRoster(
    parts,
    { action: 'add passkey', pubkey, id: passkey.id, user: pubkey },
    (roster, policy) => {
      before = policy.passkeysOf(pubkey)
      if (!policy.rolesOf(pubkey)) throw accessDenied(policy, pubkey)
      const hasIt = (entry: Entry): unknown =>
        entry.pubkey !== pubkey &&
        entry.passkeys?.some(({ credential_id }) => credential_id === passkey.credential_id)
      if ([...roster.keys.values()].some(hasIt))
        throw new Refusal('invalid_grant', 'The passkey was not accepted: another key has it already.')
      return withPasskey(authorize(roster, policy), pubkey, passkey)
    },
  )
  for (const { id } of before) {
    if (parts.policy.passkeysOf(pubkey).some((kept) => kept.id === id)) continue
    parts.journal.record({ action: 'remove passkey', pubkey, id, by: pubkey }, 'Roster changed.')
  }
  await parts.roster.spread()
}

export async function removePasskey(
  parts: Parts,
  pubkey: string,
  id: string,
  by: Pick<Change, 'user' | 'manager'> = {},
): Promise<void> {
  await changeRoster(parts, { action: 'remove passkey', pubkey, id, ...by }, (roster, policy) => {
    requireInReach(policy, pubkey, by.manager)
    const all = policy.passkeysOf(pubkey)
    const passkeys = all.filter((passkey) => passkey.id !== id)
    if (passkeys.length === all.length)
      throw new Refusal('not_found', 'This key has no passkey with that id.')
    if (passkeys.length === 0 && (by.user ?? by.manager) === pubkey)
      throw new Refusal('conflict', 'This is your last passkey. Add another before you remove it.')
    return withEntry(roster, pubkey, { passkeys })
  })
  await parts.sessions.end(pubkey, ({ record }) => record.passkey === id)
}

/** An empty name removes it. */
export function renamePasskey(parts: Parts, pubkey: string, id: string, fields: Fields): Promise<void> {
  const name = readText(fields, 'name')
  return changeRoster(parts, { action: 'rename passkey', pubkey, id, user: pubkey }, (roster, policy) => {
    const all = policy.passkeysOf(pubkey)
    const named = all.find((passkey) => passkey.id === id)
    if (!named) throw new Refusal('not_found', 'This key has no passkey with that id.')
    if (named.name === name) return roster
    return withEntry(roster, pubkey, {
      passkeys: all.map((passkey) => (passkey === named ? { ...passkey, name } : passkey)),
    })
  })
}
