// What outlasts a sign-in, or hands out its power, needs more than a cookie that may have been stolen.

import type { AccessPolicy } from '../../access/policy.js'
import type { SignIn } from '../../core/sessions/kinds.js'
import { FRESH_FOR_MS } from '../../core/sessions/sign-in.js'
import type { Clock } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { Actor } from './actor.js'

/** A page answers it by asking for the passkey, and then goes on. */
export class PasskeyNeeded extends Refusal {
  constructor() {
    super('passkey_required', t('This needs a passkey that was used in the last 5 minutes.'))
  }
}

export function hasJustUsedPasskey(
  { policy, clock }: { policy: AccessPolicy; clock: Clock },
  signIn: SignIn,
): boolean {
  const { passkey, passkeyUsedAt = signIn.signedInAt } = signIn.record
  const isStillTheirs = policy.passkeysOf(signIn.pubkey).some(({ id }) => id === passkey)
  return isStillTheirs && clock() - passkeyUsedAt <= FRESH_FOR_MS
}

/** The operator and the service have none, and need none. */
export function requireFreshPasskey(parts: { policy: AccessPolicy; clock: Clock }, actor: Actor): void {
  if (actor.kind === 'operator' || actor.kind === 'service') return
  if (!actor.signIn || !hasJustUsedPasskey(parts, actor.signIn)) throw new PasskeyNeeded()
}
