import type { Parts } from '../../auth/parts.js'
import { changeRoster, requireSameManagerRoles } from '../../auth/roster-changes.js'
import { toSeconds } from '../../clock.js'
import { Refusal } from '../../errors.js'
import { isNameFree } from '../../policy/identity.js'
import type { AccessPolicy } from '../../policy/policy.js'
import { accessDenied } from '../../policy/policy.js'
import { isOpen, withInvitation, withMember } from '../../roster/edits.js'
import {
  DAY,
  type Fields,
  invalid,
  nameIsTaken,
  readCount,
  readRoles,
  readText,
  requireOnly,
} from '../../roster/fields.js'
import { newId } from '../../roster/lineage.js'
import { type Invitation, LIMITS, type Roster } from '../../roster/roster.js'
import type { LinkOrder } from '../links/links.js'
import { hashOfSecret, hasLostItsMaker, newLink, refuseIfDamaged } from '../links/links.js'

export async function invite(
  parts: Parts,
  fields: Fields,
  order: LinkOrder = {},
): Promise<{ id: string; url: string; expires_at: number }> {
  requireOnly(fields, ['roles', 'uses', 'expires_in', 'username', 'note'])
  const { manager } = order
  const note = readText(fields, 'note')
  const roles = readRoles(fields.roles)
  const uses_left = readCount(fields, 'uses', 1, LIMITS.members)
  const username = readText(fields, 'username')
  if (username && uses_left > 1)
    throw invalid('username', 'only an invitation with a single use may carry one')
  const { url, link } = newLink(
    parts,
    'invitation',
    readCount(fields, 'expires_in', 7 * DAY, 365 * DAY),
    order,
  )
  const id = newId()
  await changeRoster(parts, { action: 'invite', id, roles, manager }, (roster, policy) => {
    if (username && !isNameFree(policy, username)) throw nameIsTaken(username)
    return withInvitation(roster, { id, ...link, roles, username, note, uses_left }, toSeconds(parts.clock()))
  })
  return { id, url, expires_at: link.expires_at }
}

export function openInvitations(parts: Parts): Invitation[] {
  const now = toSeconds(parts.clock())
  return parts.policy.roster.invitations.filter(
    (one) => isOpen(one, now) && !hasLostItsMaker(parts.policy, one),
  )
}

export function revokeInvitation(parts: Parts, id: string, manager?: string): Promise<void> {
  return changeRoster(parts, { action: 'revoke invitation', id, manager }, (roster) => {
    const invitation = roster.invitations.find((one) => one.id === id)
    if (!invitation) throw new Refusal('not_found', 'No invitation has this id.')
    return withInvitation(roster, { ...invitation, revoked: true }, toSeconds(parts.clock()))
  })
}

function lookUp({ roster }: AccessPolicy, secret: string): Invitation | undefined {
  const hash = hashOfSecret(secret)
  return roster.invitations.find((one) => one.hash === hash)
}

/** Throws a refusal that says what became of it, unless it is open. */
export function findInvitation(
  { policy, clock }: Pick<Parts, 'policy' | 'clock'>,
  secret: string,
): Invitation {
  const invitation = lookUp(policy, secret)
  const closed = (why: string): Refusal =>
    new Refusal('invalid_grant', `This invitation ${why}. Ask for a new one.`)
  if (!invitation) refuseIfDamaged(secret)
  if (!invitation) throw closed('is not known here. It may be an old one')
  if (invitation.uses_left === 0) throw closed('has been used up')
  if (invitation.revoked || hasLostItsMaker(policy, invitation) || !policy.rules.managerRoles)
    throw closed('was revoked')
  if (!isOpen(invitation, toSeconds(clock()))) throw closed('has expired')
  return invitation
}

/** Whether this key is a member, and has all that the invitation gives. */
export function hasAccepted(policy: AccessPolicy, secret: string, pubkey: string): boolean {
  const roles = policy.isListed(pubkey) ? policy.rolesOf(pubkey) : undefined
  return Boolean(roles && lookUp(policy, secret)?.roles.every((role) => roles.includes(role)))
}

/** For a key that has been proved. */
export async function acceptInvitation(parts: Parts, secret: string, pubkey: string): Promise<void> {
  const { clock } = parts
  function whatIsOffered(policy: AccessPolicy): Invitation | undefined {
    if (policy.isBlocked(pubkey)) throw accessDenied(policy, pubkey)
    return hasAccepted(policy, secret, pubkey) ? undefined : findInvitation({ policy, clock }, secret)
  }

  function accept(roster: Roster, policy: AccessPolicy): Roster {
    const invitation = whatIsOffered(policy)
    if (!invitation) return roster
    const member = roster.keys.get(pubkey)?.member
    const roles = [...new Set([...(member?.roles ?? []), ...invitation.roles])]
    if (invitation.made_by === pubkey) requireSameManagerRoles(policy, pubkey, roles)
    const offered = policy.rules.names.get(pubkey)?.username ? undefined : invitation.username
    const used = withInvitation(
      roster,
      { ...invitation, uses_left: invitation.uses_left - 1 },
      toSeconds(clock()),
    )
    return withMember(used, pubkey, {
      ...member,
      roles,
      note: member ? member.note : invitation.note,
      username: member?.username ?? (offered && isNameFree(policy, offered, pubkey) ? offered : undefined),
    })
  }

  await parts.roster.refresh()
  // Asked first, so that a stranger with a bad link never takes a place among the waiting changes.
  const { id, roles } = whatIsOffered(parts.policy) ?? {}
  if (!id) return
  await changeRoster(parts, { action: 'accept invitation', id, pubkey, roles, user: pubkey }, accept)
  await parts.roster.spread()
}
