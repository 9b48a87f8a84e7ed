import type { FastifyRequest } from 'fastify'
import { isNameFree } from '../../../access/identity.js'
import type { AccessPolicy } from '../../../access/policy.js'
import type { AddressLimit } from '../../../core/http/address-limits.js'
import { parametersOf } from '../../../core/http/parameters.js'
import { INVITED_REQUESTS } from '../../../limits.js'
import type { Parts } from '../../../parts.js'
import type { Actor } from '../../../roster/changes/actor.js'
import type { Command, Making } from '../../../roster/changes/command.js'
import { givesManagerRole, managerUntil, requireWithinOwnTerm } from '../../../roster/changes/promotions.js'
import { isOpen, withInvitations } from '../../../roster/edits.js'
import {
  DAY,
  type Fields,
  invalid,
  nameIsTaken,
  readCount,
  readEnd,
  readPerson,
  readRoles,
  readText,
  requireOnly,
} from '../../../roster/fields.js'
import { newId } from '../../../roster/lineage.js'
import type { Link } from '../../../roster/roster.js'
import { type Invitation, LIMITS } from '../../../roster/roster.js'
import { toSeconds } from '../../../util/clock.js'
import { Refusal } from '../../../util/errors.js'
import type { Words } from '../../../util/sentence.js'
import { joined, t } from '../../../util/sentence.js'
import type { MadeLink } from '../links/links.js'
import {
  expiryOf,
  hashOfSecret,
  hasLostItsMaker,
  newLink,
  refuseIfDamaged,
  storedLink,
} from '../links/links.js'

export function invite(parts: Parts, fields: Fields, seed?: string): Making<MadeLink & { id: string }> {
  requireOnly(fields, ['roles', 'uses', 'expires_in', 'name', 'username', 'note', 'member_until'])
  const note = readText(fields, 'note')
  const roles = readRoles(fields.roles)
  const uses_left = readCount(fields, 'uses', 1, LIMITS.members)
  const username = readText(fields, 'username')
  const name = readPerson(fields.name)
  if ((username || name) && uses_left > 1)
    throw invalid(username ? 'username' : 'name', t('only an invitation with a single use may carry one'))
  const member_until = readEnd(fields, 'member_until')
  const link = newLink(parts, 'invitation', readCount(fields, 'expires_in', 7 * DAY, 365 * DAY), seed)
  const id = newId()
  return {
    action: 'invite',
    pubkey: undefined,
    id,
    roles,
    openTo: ['operator', 'manager'],
    needsFreshPasskey: (policy) => givesManagerRole(policy, roles),
    made: { id, url: link.url, expires_at: expiryOf({ ...link, member_until }) },
    edit(roster, policy, actor) {
      if (username) requireNameFree({ policy, clock: parts.clock }, username)
      const now = toSeconds(parts.clock())
      const invitation = newInvitation(policy, actor, now, link, {
        id,
        roles,
        name,
        username,
        note,
        member_until,
        uses_left,
      })
      return withInvitations(roster, [invitation], now)
    },
  }
}

/** Throws unless this actor may offer that. */
export function newInvitation(
  policy: AccessPolicy,
  actor: Actor,
  now: number,
  link: Link,
  offer: Omit<Invitation, keyof Link>,
): Invitation {
  const { roles, member_until = Infinity } = offer
  if (member_until <= now)
    throw new Refusal('invalid_request', t('That last day has passed, so the invitation would give nothing.'))
  if (givesManagerRole(policy, roles)) requireWithinOwnTerm(policy, actor, member_until)
  // A spare use would let a demoted manager back in, with another key.
  if (givesManagerRole(policy, roles) && offer.uses_left > 1)
    throw invalid('uses', t('an invitation that makes a manager has a single use'))
  return { ...offer, ...storedLink(link, actor), created_at: now }
}

/** Its maker's end may have been set, or brought forward, since it was made. */
function hasLapsed(policy: AccessPolicy, invitation: Invitation): boolean {
  const { made_by, roles, member_until = Infinity } = invitation
  if (hasLostItsMaker(policy, invitation)) return true
  return (
    made_by !== undefined && givesManagerRole(policy, roles) && member_until > managerUntil(policy, made_by)
  )
}

/** An open invitation holds its user name too, or whoever accepted it would get none. */
export function requireNameFree(parts: Pick<Parts, 'policy' | 'clock'>, name: string, pubkey?: string): void {
  if (!isNameFree(parts.policy, name, pubkey)) throw nameIsTaken(name)
  const promise = openInvitations(parts).find(
    ({ username }) => username?.toLowerCase() === name.toLowerCase(),
  )
  if (promise) throw nameIsPromised(promise)
}

export function nameIsPromised({ id, username }: Invitation): Refusal {
  return new Refusal(
    'conflict',
    t(
      'The user name {username} is promised by the open invitation {id}. Revoke that, or choose another name.',
      { username, id },
    ),
  )
}

export function openInvitations(parts: Pick<Parts, 'policy' | 'clock'>): Invitation[] {
  const now = toSeconds(parts.clock())
  return parts.policy.roster.invitations.filter((one) => isOpen(one, now) && !hasLapsed(parts.policy, one))
}

export function revokeInvitation({ clock }: Parts, id: string): Command {
  return {
    action: 'revoke invitation',
    pubkey: undefined,
    id,
    openTo: ['operator', 'manager'],
    edit(roster) {
      const invitation = roster.invitations.find((one) => one.id === id)
      if (!invitation) throw new Refusal('not_found', t('No invitation has this id.'))
      if (!isOpen(invitation, toSeconds(clock()))) return roster
      return withInvitations(roster, [{ ...invitation, revoked: true }], toSeconds(clock()))
    },
  }
}

export function invitationOf({ roster }: AccessPolicy, secret: string): Invitation | undefined {
  const hash = hashOfSecret(secret)
  return roster.invitations.find((one) => one.hash === hash)
}

/** Throws a refusal that says what became of it, unless it is open. */
export function findInvitation(
  { policy, clock }: Pick<Parts, 'policy' | 'clock'>,
  secret: string,
): Invitation {
  const invitation = invitationOf(policy, secret)
  const closed = (why: Words): Refusal => new Refusal('invalid_grant', joined(why, t('Ask for a new one.')))
  if (!invitation) refuseIfDamaged(secret)
  if (!invitation) throw closed(t('This invitation is not known here. It may be an old one.'))
  if (invitation.uses_left === 0) throw closed(t('This invitation has been used up.'))
  if (invitation.revoked || hasLapsed(policy, invitation) || !policy.rules.managerRoles)
    throw closed(t('This invitation was revoked.'))
  if (!isOpen(invitation, toSeconds(clock()))) throw closed(t('This invitation has expired.'))
  return invitation
}

/** Whoever has an open invitation gets a higher limit, which strangers at the same address cannot use up. */
export function limitForInvited(parts: Parts, request: FastifyRequest): AddressLimit {
  findInvitation(parts, parametersOf(request).required('invitation'))
  return INVITED_REQUESTS
}
