// The passkey step of a sign-in, from its beginning to its end.

import type { FastifyReply } from 'fastify'
import { cookiesAt } from '../../core/http/credentials.js'
import { parametersOf } from '../../core/http/parameters.js'
import { admitAndOpen } from '../../core/login/signing-in.js'
import { admit } from '../../core/sessions/admit.js'
import type { Credential } from '../../core/sessions/authenticate.js'
import { firstAuthenticated } from '../../core/sessions/authenticate.js'
import type { SignIn } from '../../core/sessions/kinds.js'
import type { TokenAnswer } from '../../core/tokens/token-answer.js'
import { setChallengeCookie } from '../../pages/cookies.js'
import type { Parts } from '../../parts.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command } from '../../roster/changes/command.js'
import { hasJustUsedPasskey, PasskeyNeeded } from '../../roster/changes/fresh-passkey.js'
import { ownersByCredential } from '../../roster/indexes.js'
import { LIMITS, type Passkey } from '../../roster/roster.js'
import type { Call } from '../../route.js'
import { noContent } from '../../route.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { acceptInvitation } from '../joining/invitations/accepting.js'
import { noteWaiting } from '../joining/waiting.js'
import { type Challenge, issueChallenge, useChallenge } from './challenge.js'
import { addPasskey, findPasskeyLink, findPasskeyLinkBySecret } from './passkeys.js'
import { isAssertion, optionsToCreate, optionsToUse, verifyCreation, verifyUse } from './webauthn.js'

export type Step = Omit<Challenge, 'issuedAt' | 'text'>

/** What must follow this key's signature: creating a passkey by the link with this secret, using one, or nothing. */
export function nextStep(parts: Parts, pubkey: string, linkSecret: string | undefined): Step | undefined {
  if (!linkSecret)
    return parts.policy.passkeysOf(pubkey).length > 0 ? { pubkey, step: 'use', basis: '' } : undefined
  const link = findPasskeyLinkBySecret(parts, linkSecret)
  if (link.pubkey === pubkey) return { pubkey, step: 'link', basis: link.hash }
  throw new Refusal(
    'invalid_grant',
    t('This passkey link is for another key. Sign with the key that it was made for.'),
    { pubkey },
  )
}

export function beginAdding(parts: Parts, reply: FastifyReply, signIn: SignIn): object {
  if (!mayAdd(parts, signIn)) throw new PasskeyNeeded()
  return beginStep(parts, reply, { pubkey: signIn.pubkey, step: 'add', basis: signIn.sid })
}

function mayAdd({ policy, clock }: Pick<Parts, 'policy' | 'clock'>, signIn: SignIn): boolean {
  const passkeys = policy.passkeysOf(signIn.pubkey)
  if (passkeys.length >= LIMITS.passkeysPerKey)
    throw new Refusal(
      'conflict',
      t('You have {count} passkeys, which is the most. Remove one first.', {
        count: LIMITS.passkeysPerKey,
      }),
    )
  return hasJustUsedPasskey({ policy, clock }, signIn)
}

/** Gives the browser its challenge cookie, and returns the options for its prompt. */
export function beginStep(parts: Parts, reply: FastifyReply, terms: Step): object {
  const { cookie, text } = issueChallenge(parts, terms)
  setChallengeCookie(reply, parts.config.publicOrigin, cookie)
  const { pubkey, step } = terms
  if (step === 'use' || step === 'confirm') return { get: optionsToUse(parts, pubkey, text) }
  // A device that has one of the key's passkeys cannot make another.
  const mayUseOne = step === 'link' && parts.policy.passkeysOf(pubkey).length > 0
  return {
    create: optionsToCreate(parts, pubkey, text),
    or_get: mayUseOne ? optionsToUse(parts, pubkey, text) : undefined,
  }
}

/** Signs the browser in, unless it was signed in and has only added a passkey. */
export async function finishStep(call: Call, challenge: Challenge): Promise<TokenAnswer | FastifyReply> {
  const { parts, request } = call
  const { pubkey, step } = challenge
  if (step === 'confirm')
    throw new Refusal(
      'invalid_grant',
      t('The passkey was not accepted: it answers a request from another tab.'),
    )
  request.pubkey = pubkey
  const credential = parametersOf(request).value('credential')
  if (step === 'use' || (step === 'link' && isAssertion(credential))) {
    const passkey = await verifyUse(parts, challenge, credential)
    await useChallenge(parts, challenge)
    return signInByPasskey(call, pubkey, passkey)
  }
  const passkey = await verifyCreation(parts, challenge, credential)
  return tellingIfSaved<TokenAnswer | FastifyReply>(parts, passkey, async () => {
    await useChallenge(parts, challenge)
    if (step === 'add')
      return noContent(
        call,
        addFromAccount(parts, challenge, passkey, cookiesAt(request, parts.config.publicOrigin)),
      )
    await addByLink(parts, challenge, passkey)
    return signInByPasskey(call, pubkey, passkey)
  })
}

/** For a passkey that has been verified. On an invitation's page, that first lets a former member back in. */
export async function signInByPasskey(call: Call, pubkey: string, passkey: Passkey): Promise<TokenAnswer> {
  const { parts, request } = call
  const invitation = parametersOf(request).optional('invitation')
  if (invitation && !parts.policy.isListed(pubkey)) await acceptInvitation(parts, invitation, pubkey)
  if (!parts.policy.rolesOf(pubkey)) request.joining = await noteWaiting(call, pubkey)
  return admitAndOpen(call, { pubkey, origin: parts.config.publicOrigin, passkey: passkey.id })
}

/** A refusal says if the new passkey is in the roster all the same, as when the answer to an earlier try was lost. */
export async function tellingIfSaved<Result>(
  { policy }: Parts,
  passkey: Passkey,
  work: () => Promise<Result>,
): Promise<Result> {
  return work().catch((error) => {
    const owner = policy.knownRoster && ownersByCredential(policy.roster).get(passkey.credential_id)
    const isSaved =
      owner && policy.passkeysOf(owner).some(({ public_key }) => public_key === passkey.public_key)
    if (error instanceof Refusal && isSaved) error.details.progress = 'passkey_saved'
    throw error
  })
}

async function add(
  parts: Parts,
  pubkey: string,
  passkey: Passkey,
  authorize: Command['edit'],
): Promise<void> {
  await changeRoster(parts, { kind: 'user', pubkey }, addPasskey(pubkey, passkey, authorize))
  await parts.roster.spread()
}

function addByLink(parts: Parts, { pubkey, basis }: Challenge, passkey: Passkey): Promise<void> {
  return add(parts, pubkey, passkey, (roster, policy) => {
    const used = findPasskeyLink({ ...parts, policy }, basis)
    return { ...roster, passkey_links: roster.passkey_links.filter((link) => link !== used) }
  })
}

async function addFromAccount(
  parts: Parts,
  { pubkey, basis }: Challenge,
  passkey: Passkey,
  cookies: Credential[],
): Promise<void> {
  const { session } = admit(parts, await firstAuthenticated(parts, cookies, ['sign-in']))
  await add(parts, pubkey, passkey, (roster, policy) => {
    if (session?.sid === basis && mayAdd({ ...parts, policy }, session)) return roster
    throw new Refusal(
      'invalid_grant',
      t('You last used a passkey over 5 minutes ago. Start again from your account page.'),
    )
  })
}
