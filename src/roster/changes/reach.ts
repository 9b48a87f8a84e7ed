// What an actor may do, whatever the command.

import type { AccessPolicy } from '../../access/policy.js'
import { Refusal } from '../../util/errors.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import type { Roster } from '../roster.js'
import type { Actor } from './actor.js'
import { signInOfActor } from './actor.js'
import type { Command } from './command.js'
import { promotedUntil, requireWithinOwnTerm } from './promotions.js'

/** Throws unless this actor may give this command. */
export function requireInReach(policy: AccessPolicy, actor: Actor, command: Command): void {
  const { pubkey } = command
  if (!command.openTo.includes(actor.kind)) throw denied(t('You may not do that.'))
  if (actor.kind === 'user' && actor.pubkey !== pubkey)
    throw denied(t('You may do that only for your own key.'))
  // A request that was under way when its passkey was removed must not be saved afterwards.
  const { pubkey: own = '', record } = signInOfActor(actor) ?? {}
  if (record?.passkey && !policy.passkeysOf(own).some(({ id }) => id === record.passkey))
    throw new Refusal('invalid_token', t('You are no longer signed in, so nothing was changed.'))
  if (actor.kind !== 'manager') return
  if (!policy.isManager(actor.pubkey)) throw denied(t('You are no longer a manager.'))
  if (command.isNeverOnSelf && pubkey === actor.pubkey)
    throw denied(t('You cannot block or remove yourself.'))
  if (pubkey) requireKeyInReach(policy, pubkey, actor.pubkey)
}

function requireKeyInReach(policy: AccessPolicy, pubkey: string, manager: string): void {
  if (isOutOfReach(policy, pubkey, manager))
    throw denied(t('The access file names this manager, so only the operator can do that.'))
}

/** Throws unless this actor may change this key's entry so. True if that is a promotion, which needs a fresh passkey. */
export function requireMayChange(
  before: AccessPolicy,
  after: AccessPolicy,
  actor: Actor,
  pubkey: string,
): boolean {
  if (actor.kind !== 'manager') return false
  requireKeyInReach(before, pubkey, actor.pubkey)
  if (pubkey === actor.pubkey) requireSameManagerRoles(before, after.roster, pubkey)
  const until = promotedUntil(before, after, pubkey)
  if (until > 0) requireWithinOwnTerm(before, actor, until)
  return until > 0
}

/** Whether this manager must leave that key alone. */
export function isOutOfReach(policy: AccessPolicy, pubkey: string, manager: string): boolean {
  return manager !== pubkey && policy.isNamedManager(pubkey)
}

/** Otherwise managers could shut themselves out, or stay managers after the access file has dropped them. */
export function requireSameManagerRoles(policy: AccessPolicy, edited: Roster, pubkey: string): void {
  const has = ({ keys }: Roster, role: string): boolean =>
    Boolean(keys.get(pubkey)?.member?.roles.includes(role))
  const [end, newEnd] = [policy.roster, edited].map(({ keys }) => keys.get(pubkey)?.member?.until)
  if (end !== newEnd)
    throw denied(t('You cannot change your own last day. Ask another manager or the operator.'))
  const role = policy.rules.managerRoles?.find((one) => has(policy.roster, one) !== has(edited, one))
  if (role)
    throw denied(
      t('You cannot add or remove the role {role} on your own entry. Ask another manager or the operator.', {
        role,
      }),
    )
}

function denied(message: Words): Refusal {
  return new Refusal('access_denied', message)
}
