// Joining by an invitation, with a passkey and no Nostr key.

import { ECDH, randomBytes } from 'node:crypto'
import type { AccessPolicy } from '../../../access/policy.js'
import type { Parts } from '../../../parts.js'
import type { Command } from '../../../roster/changes/command.js'
import { givesManagerRole } from '../../../roster/changes/promotions.js'
import { withEntry } from '../../../roster/edits.js'
import type { Invitation, Passkey } from '../../../roster/roster.js'
import { Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'
import { withUse } from '../../joining/invitations/accepting.js'
import { findInvitation } from '../../joining/invitations/invitations.js'
import { requireUnshared } from '../passkeys.js'

/** A random point on the curve. It has the form of a public key, and nobody knows a secret key for it. */
export function newMemberId(): string {
  const id = randomBytes(32).toString('hex')
  try {
    ECDH.convertKey(`02${id}`, 'secp256k1', 'hex')
    return id
  } catch {
    return newMemberId()
  }
}

/** Whoever finds a leaked link must not become a manager with nothing but their own device. */
export function mayJoinBy(policy: AccessPolicy, { roles }: Invitation): boolean {
  return Boolean(policy.rules.allowsKeyless) && !givesManagerRole(policy, roles)
}

export function findJoinable(parts: Pick<Parts, 'policy' | 'clock'>, secret: string): Invitation {
  const invitation = findInvitation(parts, secret)
  if (mayJoinBy(parts.policy, invitation)) return invitation
  throw new Refusal(
    'access_denied',
    t(
      'This invitation makes a manager, so a new passkey alone cannot accept it. Sign in with an account that you have, or ask for an ordinary invitation first.',
    ),
  )
}

/** The member, the passkey and the invitation's use are one revision. */
export function join(parts: Parts, pubkey: string, secret: string, name: string, passkey: Passkey): Command {
  const { id, roles } = findJoinable(parts, secret)
  return {
    action: 'join',
    pubkey,
    id,
    roles,
    openTo: ['user'],
    edit(roster, policy) {
      const present = { policy, clock: parts.clock }
      requireUnshared(roster, pubkey, passkey)
      return withEntry(withUse(present, findJoinable(present, secret), pubkey, name), pubkey, {
        keyless: true,
        passkeys: [passkey],
      })
    },
  }
}
