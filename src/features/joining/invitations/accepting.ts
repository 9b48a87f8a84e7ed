// What an invitation gives to a key that has been proved.

import { isNameFree } from '../../../access/identity.js'
import { type AccessPolicy, accessDenied } from '../../../access/policy.js'
import { fingerprint } from '../../../core/sessions/secrets.js'
import type { Parts } from '../../../parts.js'
import { changeRoster } from '../../../roster/changes/change-roster.js'
import type { Command } from '../../../roster/changes/command.js'
import { givesManagerRole } from '../../../roster/changes/promotions.js'
import { requireSameManagerRoles } from '../../../roster/changes/reach.js'
import { withInvitations, withMember } from '../../../roster/edits.js'
import type { Invitation, Member, Roster } from '../../../roster/roster.js'
import { toSeconds } from '../../../util/clock.js'
import { Refusal } from '../../../util/errors.js'
import { joined, t } from '../../../util/sentence.js'
import { findInvitation, invitationOf } from './invitations.js'

/** Whether this key is a member, and has all that the invitation gives. */
export function hasAccepted(policy: AccessPolicy, secret: string, pubkey: string): boolean {
  const roles = policy.isListed(pubkey) ? policy.rolesOf(pubkey) : undefined
  return Boolean(roles && invitationOf(policy, secret)?.roles.every((role) => roles.includes(role)))
}

/** Its roles would last as long as this membership, and so longer than they were offered for. */
export function endsTooSoonFor(policy: AccessPolicy, secret: string, pubkey: string): boolean {
  const member = policy.roster.keys.get(pubkey)?.member
  const offered = invitationOf(policy, secret)?.member_until ?? Infinity
  return member !== undefined && !policy.hasEnded(member) && (member.until ?? Infinity) > offered
}

export async function acceptInvitation(parts: Parts, secret: string, pubkey: string): Promise<void> {
  await parts.roster.refresh()
  if (await changeRoster(parts, { kind: 'user', pubkey }, acceptance(parts, secret, pubkey)))
    await parts.roster.spread()
}

function acceptance({ policy: present, clock }: Parts, secret: string, pubkey: string): Command {
  const { id, roles } = invitationOf(present, secret) ?? {}
  return {
    action: 'accept invitation',
    pubkey,
    id,
    roles,
    openTo: ['user'],
    edit(roster, policy) {
      if (policy.isBlocked(pubkey)) throw accessDenied(policy, pubkey)
      if (hasAccepted(policy, secret, pubkey) || endsTooSoonFor(policy, secret, pubkey)) return roster
      const invitation = findInvitation({ policy, clock }, secret)
      const edited = withUse({ policy, clock }, invitation, pubkey)
      if (invitation.made_by === pubkey) requireSameManagerRoles(policy, edited, pubkey)
      return edited
    },
  }
}

/** The policy's roster, after this key has used the invitation. `typedName` is the last choice. */
export function withUse(
  { policy, clock }: Pick<Parts, 'policy' | 'clock'>,
  invitation: Invitation,
  pubkey: string,
  typedName?: string,
): Roster {
  const { hash, used_by = [], roles } = invitation
  const use = fingerprint(`${hash} ${pubkey}`)
  if (used_by.includes(use))
    throw new Refusal(
      'invalid_grant',
      joined(t('You have used this invitation before.'), t('Ask for a new one.')),
    )
  const uses_left = givesManagerRole(policy, roles) ? 0 : invitation.uses_left - 1
  const used = withInvitations(
    policy.roster,
    [{ ...invitation, uses_left, used_by: uses_left > 0 ? [...used_by, use] : undefined }],
    toSeconds(clock()),
  )
  const member = memberBy(invitation, policy, pubkey)
  return withMember(used, pubkey, { ...member, name: member.name ?? typedName })
}

/** A present member gains roles, and keeps the rest. One whose membership has ended keeps only their names and note. */
function memberBy(invitation: Invitation, policy: AccessPolicy, pubkey: string): Member {
  const member = policy.roster.keys.get(pubkey)?.member
  const present = member && !policy.hasEnded(member) ? member : undefined
  if (member && !present && (invitation.created_at ?? 0) < (member.until ?? 0))
    throw new Refusal(
      'invalid_grant',
      t('This invitation was made before your membership ended. Ask for a new one.'),
    )
  const offered = policy.rules.names.get(pubkey)?.username ? undefined : invitation.username
  return {
    roles: [...new Set([...(present?.roles ?? []), ...invitation.roles])],
    note: member ? member.note : invitation.note,
    name: member?.name ?? invitation.name,
    username: member?.username ?? (offered && isNameFree(policy, offered, pubkey) ? offered : undefined),
    until: present ? present.until : invitation.member_until,
  }
}
