// The passkey step of a sign-in, from its beginning to its end.
import { admit, type Credential, identify, passkeyRequired } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import type { SignIn } from '../../auth/session-kinds.js'
import { fingerprint } from '../../auth/session-secrets.js'
import { isRecent, openSignIn } from '../../auth/sign-in.js'
import { issueTokens, type TokenAnswer } from '../../auth/token-answer.js'
import { noteTurnedAway } from '../../auth/turned-away.js'
import { Refusal } from '../../errors.js'
import { accessDenied } from '../../policy/policy.js'
import { LIMITS, type Passkey } from '../../roster/roster.js'
import { acceptInvitation, findInvitation } from '../invitations/invitations.js'
import { type Challenge, issueChallenge, readChallenge, useChallenge } from './challenge.js'
import { addPasskey, findPasskeyLink } from './passkeys.js'
import { optionsToCreate, optionsToUse, verifyCreation, verifyUse } from './webauthn.js'

/** Gives the browser its challenge cookie. */
type KeepChallenge = (cookie: string) => void

export interface Signed {
  pubkey: string
  /** The secrets of the links that the visitor came by. */
  invitation: string | undefined
  passkeyLink: string | undefined
  /** Undefined unless the request comes from the sign-in page at PUBLIC_URL. */
  keepChallenge: KeepChallenge | undefined
}

/** Returns unless a passkey step must follow. Whether the signature lets the key in is still for the judge. */
export async function afterSignature(
  parts: Parts,
  { pubkey, invitation, passkeyLink, keepChallenge }: Signed,
): Promise<void> {
  const { policy } = parts
  if (passkeyLink || policy.isGuarded(pubkey)) await parts.roster.refresh()
  if (invitation && !policy.isGuarded(pubkey)) await acceptInvitation(parts, invitation, pubkey)

  const link = passkeyLink ? findPasskeyLink(parts, fingerprint(passkeyLink)) : undefined
  if (link && link.pubkey !== pubkey)
    throw new Refusal(
      'invalid_grant',
      'This passkey link is for another key. Sign with the key that it was made for.',
    )
  // A former member keeps their passkeys, and needs one to accept a new invitation.
  const mayEnter =
    policy.rolesOf(pubkey) || (invitation && !policy.isBlocked(pubkey) && findInvitation(parts, invitation))
  if (!mayEnter) return policy.rules.managerRoles && noteTurnedAway(parts, pubkey)

  if (!keepChallenge || (!link && policy.passkeysOf(pubkey).length === 0)) return
  throw passkeyRequired(parts, pubkey, {
    passkey: begin(parts, { pubkey, step: link ? 'link' : 'use', basis: link?.hash ?? '' }, keepChallenge),
  })
}

/** Undefined if the user must first sign in again. */
export function beginAdding(parts: Parts, signIn: SignIn, keepChallenge: KeepChallenge): object | undefined {
  if (!mayAdd(parts, signIn)) return undefined
  return begin(parts, { pubkey: signIn.pubkey, step: 'add', basis: signIn.sid }, keepChallenge)
}

function mayAdd({ policy, clock }: Parts, signIn: SignIn): boolean {
  const passkeys = policy.passkeysOf(signIn.pubkey)
  if (passkeys.length >= LIMITS.passkeysPerKey)
    throw new Refusal(
      'conflict',
      `You have ${LIMITS.passkeysPerKey} passkeys, which is the most. Remove one first.`,
    )
  return passkeys.some(({ id }) => id === signIn.record.passkey) && isRecent(signIn, clock())
}

function begin(
  parts: Parts,
  terms: Omit<Challenge, 'issuedAt' | 'text'>,
  keepChallenge: KeepChallenge,
): object {
  const { cookie, text } = issueChallenge(parts, terms)
  keepChallenge(cookie)
  return terms.step === 'use'
    ? { get: optionsToUse(parts, terms.pubkey, text) }
    : { create: optionsToCreate(parts, terms.pubkey, text) }
}

export interface Answer {
  challengeCookie: string | undefined
  credential: unknown
  invitation: string | undefined
  cookies: Credential[]
  agent: string | undefined
  onKnown(pubkey: string): void
  setCookie(value: string): void
}

/** Signs the browser in, unless it was signed in and has only added a passkey. */
export async function finishStep(parts: Parts, answer: Answer): Promise<TokenAnswer | undefined> {
  const { policy, sessions, config } = parts
  const challenge = readChallenge(parts, answer.challengeCookie)
  const { pubkey, step } = challenge
  answer.onKnown(pubkey)
  await parts.roster.refresh()
  const passkey = await (step === 'use' ? verifyUse : verifyCreation)(parts, challenge, answer.credential)
  await useChallenge(parts, challenge)
  if (step === 'add') return void (await addFromAccount(parts, challenge, passkey, answer.cookies))
  if (step === 'link') await addByLink(parts, challenge, passkey)

  if (answer.invitation && !policy.rolesOf(pubkey)) await acceptInvitation(parts, answer.invitation, pubkey)
  const roles = policy.rolesOf(pubkey)
  if (!roles) throw accessDenied(policy, pubkey)
  const {
    sid,
    cookie = '',
    refreshToken,
  } = await openSignIn(parts, pubkey, answer.cookies, { agent: answer.agent, passkey: passkey.id })
  answer.setCookie(cookie)
  parts.passkeyEvents.sign_in++
  const { aud } = sessions.termsAt(config.publicOrigin)
  return issueTokens(parts, { pubkey, aud, roles, sid, passkey: passkey.id }, refreshToken)
}

function addByLink(parts: Parts, { pubkey, basis }: Challenge, passkey: Passkey): Promise<void> {
  return addPasskey(parts, pubkey, passkey, (roster) => {
    const used = findPasskeyLink(parts, basis)
    if (!parts.policy.rolesOf(pubkey)) throw accessDenied(parts.policy, pubkey)
    return { ...roster, passkey_links: roster.passkey_links.filter((link) => link !== used) }
  })
}

async function addFromAccount(
  parts: Parts,
  { pubkey, basis }: Challenge,
  passkey: Passkey,
  cookies: Credential[],
): Promise<void> {
  const { session } = admit(parts, await identify(parts, cookies, ['sign-in']))
  await addPasskey(parts, pubkey, passkey, (roster) => {
    if (session?.sid === basis && mayAdd(parts, session)) return roster
    throw new Refusal(
      'invalid_grant',
      'You last used a passkey over 5 minutes ago. Start again from your account page.',
    )
  })
}
