import type { Command, Making } from '../../auth/command.js'
import { givesManagerRole } from '../../auth/fresh-passkey.js'
import type { Parts } from '../../auth/parts.js'
import { requireSameManagerRoles } from '../../auth/reach.js'
import { changeRoster } from '../../auth/roster-changes.js'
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
import type { Member, Roster } from '../../roster/roster.js'
import { type Invitation, LIMITS } from '../../roster/roster.js'
import type { MadeLink } from '../links/links.js'
import { hashOfSecret, hasLostItsMaker, newLink, refuseIfDamaged, storedLink } from '../links/links.js'

export function invite(parts: Parts, fields: Fields, seed?: string): Making<MadeLink & { id: string }> {
  requireOnly(fields, ['roles', 'uses', 'expires_in', 'username', 'note'])
  const note = readText(fields, 'note')
  const roles = readRoles(fields.roles)
  const uses_left = readCount(fields, 'uses', 1, LIMITS.members)
  const username = readText(fields, 'username')
  if (username && uses_left > 1)
    throw invalid('username', 'only an invitation with a single use may carry one')
  const link = newLink(parts, 'invitation', readCount(fields, 'expires_in', 7 * DAY, 365 * DAY), seed)
  const id = newId()
  return {
    action: 'invite',
    pubkey: undefined,
    id,
    roles,
    openTo: ['operator', 'manager'],
    needsFreshPasskey: (policy) => givesManagerRole(policy, roles),
    made: { id, url: link.url, expires_at: link.expires_at },
    edit(roster, policy, actor) {
      if (username) requireNameFree({ policy, clock: parts.clock }, username)
      const invitation = { id, ...storedLink(link, actor), roles, username, note, uses_left }
      return withInvitation(roster, invitation, toSeconds(parts.clock()))
    },
  }
}

/** An open invitation holds its user name too, or whoever accepted it would get none. */
export function requireNameFree(parts: Pick<Parts, 'policy' | 'clock'>, name: string, pubkey?: string): void {
  if (!isNameFree(parts.policy, name, pubkey)) throw nameIsTaken(name)
  const promise = openInvitations(parts).find(
    ({ username }) => username?.toLowerCase() === name.toLowerCase(),
  )
  if (promise)
    throw new Refusal(
      'conflict',
      `The user name ${name} is promised by the open invitation ${promise.id}. Revoke that, or choose another name.`,
    )
}

export function openInvitations(parts: Pick<Parts, 'policy' | 'clock'>): Invitation[] {
  const now = toSeconds(parts.clock())
  return parts.policy.roster.invitations.filter(
    (one) => isOpen(one, now) && !hasLostItsMaker(parts.policy, one),
  )
}

export function revokeInvitation({ clock }: Parts, id: string): Command {
  return {
    action: 'revoke invitation',
    pubkey: undefined,
    id,
    openTo: ['operator', 'manager'],
    edit(roster) {
      const invitation = roster.invitations.find((one) => one.id === id)
      if (!invitation) throw new Refusal('not_found', 'No invitation has this id.')
      if (!isOpen(invitation, toSeconds(clock()))) return roster
      return withInvitation(roster, { ...invitation, revoked: true }, toSeconds(clock()))
    },
  }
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
  await parts.roster.refresh()
  if (await changeRoster(parts, { kind: 'user', pubkey }, acceptance(parts, secret, pubkey)))
    await parts.roster.spread()
}

export function acceptance({ policy: present, clock }: Parts, secret: string, pubkey: string): Command {
  const { id, roles } = lookUp(present, secret) ?? {}
  return {
    action: 'accept invitation',
    pubkey,
    id,
    roles,
    openTo: ['user'],
    edit(roster, policy) {
      if (policy.isBlocked(pubkey)) throw accessDenied(policy, pubkey)
      if (hasAccepted(policy, secret, pubkey)) return roster
      const invitation = findInvitation({ policy, clock }, secret)
      const edited = withUse({ policy, clock }, invitation, pubkey)
      if (invitation.made_by === pubkey) requireSameManagerRoles(policy, edited, pubkey)
      return edited
    },
  }
}

/** The policy's roster, after this key has used the invitation. `name` is one that they typed. */
export function withUse(
  { policy, clock }: Pick<Parts, 'policy' | 'clock'>,
  invitation: Invitation,
  pubkey: string,
  name?: string,
): Roster {
  const used = withInvitation(
    policy.roster,
    { ...invitation, uses_left: invitation.uses_left - 1 },
    toSeconds(clock()),
  )
  const member = memberBy(invitation, policy, pubkey)
  return withMember(used, pubkey, { ...member, name: member.name ?? name })
}

/** A present member gains roles, and keeps the rest. */
function memberBy(invitation: Invitation, policy: AccessPolicy, pubkey: string): Member {
  const member = policy.roster.keys.get(pubkey)?.member
  const offered = policy.rules.names.get(pubkey)?.username ? undefined : invitation.username
  return {
    roles: [...new Set([...(member?.roles ?? []), ...invitation.roles])],
    note: member ? member.note : invitation.note,
    name: member?.name,
    username: member?.username ?? (offered && isNameFree(policy, offered, pubkey) ? offered : undefined),
  }
}
