// The three ways in that take a passkey and no signature. Each ends on the one path of every sign-in.

import { chosenNameOf } from '../../../access/identity.js'
import { parametersOf } from '../../../core/http/parameters.js'
import { admitAndOpen } from '../../../core/login/signing-in.js'
import type { TokenAnswer } from '../../../core/tokens/token-answer.js'
import { requireFeature } from '../../../gate.js'
import { setChallengeCookie } from '../../../pages/cookies.js'
import { requireOwnPage } from '../../../pages/form-proof.js'
import type { Parts } from '../../../parts.js'
import { changeRoster } from '../../../roster/changes/change-roster.js'
import { requireRoomForKeys, requireRoomForNewcomer } from '../../../roster/edits.js'
import { readOwnName } from '../../../roster/fields.js'
import { ownersByCredential } from '../../../roster/indexes.js'
import type { Passkey } from '../../../roster/roster.js'
import type { Call } from '../../../route.js'
import { Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'
import { hashOfSecret } from '../../joining/links/links.js'
import type { Challenge, KeylessStep } from '../challenge.js'
import { issueChallenge, useChallenge } from '../challenge.js'
import { signInByPasskey, tellingIfSaved } from '../steps.js'
import { credentialIdOf, optionsToCreateAnew, optionsToUse, verifyCreation, verifyUse } from '../webauthn.js'
import { findJoinable, join, newMemberId } from './joining.js'
import { findRecoveryLink, recover } from './recovery.js'

/** Stores nothing. Gives the options for the browser's prompt. */
export function beginKeyless(call: Call): object {
  const { parts, request, reply } = call
  requireOwnPage(call)
  const parameters = parametersOf(request)
  const [invitation, recovery] = [parameters.optional('invitation'), parameters.optional('recovery_link')]
  function challengeFor(step: KeylessStep, secret = '', pubkey = ''): string {
    const { cookie, text } = issueChallenge(parts, { pubkey, step, basis: secret && hashOfSecret(secret) })
    setChallengeCookie(reply, parts.config.publicOrigin, cookie)
    return text
  }
  if (invitation) {
    findJoinable(parts, invitation)
    requireRoomForNewcomer(parts.policy.roster)
    return {
      create: optionsToCreateAnew(
        parts,
        readOwnName(parameters.value('name')),
        challengeFor('join', invitation),
      ),
    }
  }
  if (!recovery) return { get: optionsToUse(parts, '', challengeFor('discover')) }
  const { pubkey } = findRecoveryLink(parts, recovery)
  if (!parts.policy.roster.keys.has(pubkey)) requireRoomForKeys(parts.policy.roster.keys.size + 1)
  const name = chosenNameOf(parts.policy, pubkey) ?? pubkey.slice(0, 8)
  return {
    create: optionsToCreateAnew(parts, name, challengeFor('recover', recovery, pubkey)),
    replaces: parts.policy.passkeysOf(pubkey).map(({ credential_id }) => credential_id),
  }
}

export async function finishKeyless(call: Call, challenge: Challenge): Promise<TokenAnswer> {
  const { parts, request } = call
  requireFeature(parts, 'passkey sign-in')
  const credential = parametersOf(request).value('credential')
  if (challenge.step === 'discover') {
    const pubkey = ownerOf(parts, credentialIdOf(credential))
    if (!pubkey)
      throw new Refusal(
        'invalid_grant',
        t(
          'This passkey does not sign anyone in here. If your device offers another, choose that. Otherwise ask the site’s owner for a recovery link.',
        ),
      )
    const passkey = await verifyUse(parts, { ...challenge, pubkey }, credential)
    request.pubkey = pubkey
    await useChallenge(parts, challenge)
    return signInByPasskey(call, pubkey, passkey)
  }
  const passkey = await verifyCreation(parts, challenge, credential)
  return tellingIfSaved(parts, passkey, async () => {
    const pubkey = await (challenge.step === 'join' ? joinBy : recoverBy)(call, challenge, passkey)
    request.pubkey = pubkey
    await parts.roster.spread()
    return admitAndOpen(call, { pubkey, origin: parts.config.publicOrigin, passkey: passkey.id })
  })
}

/** By the credential's id alone. The user handle is not signed, so it says nothing. */
function ownerOf({ policy }: Parts, credentialId: string): string | undefined {
  return ownersByCredential(policy.roster).get(credentialId)
}

/** The link that this challenge was issued for. */
function secretOf({ request }: Call, { basis }: Challenge, field: string): string {
  const secret = parametersOf(request).required(field)
  if (hashOfSecret(secret) === basis) return secret
  throw new Refusal(
    'invalid_grant',
    t('The passkey was not accepted: it answers a request from another tab.'),
  )
}

async function joinBy(call: Call, challenge: Challenge, passkey: Passkey): Promise<string> {
  const { parts, request } = call
  // Chosen only now, so that nobody can try again until they like it.
  const pubkey = newMemberId()
  const command = join(
    parts,
    pubkey,
    secretOf(call, challenge, 'invitation'),
    readOwnName(parametersOf(request).value('name')),
    passkey,
  )
  await useChallenge(parts, challenge)
  await changeRoster(parts, { kind: 'user', pubkey }, command)
  return pubkey
}

async function recoverBy(call: Call, challenge: Challenge, passkey: Passkey): Promise<string> {
  const { parts } = call
  const { pubkey } = challenge
  const command = recover(parts, pubkey, secretOf(call, challenge, 'recovery_link'), passkey)
  await useChallenge(parts, challenge)
  await changeRoster(parts, { kind: 'user', pubkey }, command)
  await parts.sessions.endAll(pubkey, { isImposed: true })
  return pubkey
}
