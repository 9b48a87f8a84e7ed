// What the token route does for a client that has been authenticated.

import { mayYetOpen, opensWith } from '../../access/apps/apps.js'
import type { Client } from '../../access/clients/clients.js'
import { isSameUri } from '../../access/clients/redirect-uris.js'
import type { Roles } from '../../access/policy.js'
import type { Profile } from '../../access/relays/profile-text.js'
import { judge } from '../../core/sessions/authenticate.js'
import { CLIENT_KINDS, type ClientGrant, signInOf } from '../../core/sessions/kinds.js'
import { rotate, unknownRefreshToken } from '../../core/sessions/refresh.js'
import { signJwt } from '../../core/tokens/jwt.js'
import { issueTokens, methodsOf, type TokenAnswer } from '../../core/tokens/token-answer.js'
import type { Parts } from '../../parts.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { sidForClients, tellLater } from './announcer.js'
import { hasScope, identityClaims } from './claims.js'
import { challengeOf, redeemCode } from './codes.js'

export interface CodeTerms {
  clientId: string
  redirectUri: string
  mayOmitUri?: true | undefined
  scope: string
  nonce: string | undefined
  challenge: string | undefined
  profile: Profile | undefined
}

export interface CodeRequest {
  code: string
  redirectUri: string | undefined
  verifier: string | undefined
}

export interface ClientAnswer extends TokenAnswer {
  scope: string
  id_token: string | undefined
}

interface Granted {
  pubkey: string
  sid: string
  signInSid: string
  grant: ClientGrant
  refreshToken: string
  passkey: string | undefined
  nonce?: string | undefined
}

const VERIFIER = /^[\w.~-]{43,128}$/

/** RFC 6749, 4.1.3. */
export async function exchangeCode(
  parts: Parts,
  client: Client,
  request: CodeRequest,
): Promise<ClientAnswer> {
  const grantOf = ({ scope, profile }: CodeTerms, authTime: number): ClientGrant => ({
    id: client.id,
    scope,
    authTime,
    profile,
  })
  const { signIn, terms, grant } = await redeemCode<CodeTerms>(parts, 'client', request.code, {
    checkCaller: (terms) => checkCaller(terms, client, request),
    async open(signIn, terms) {
      rolesAt(parts, signIn.pubkey, client)
      await tellLater(parts, signIn, client)
      const granted = { aud: client.audience, client: grantOf(terms, signIn.signedInAt) }
      return parts.sessions.grant(signIn, granted, client.id, hasScope(terms.scope, 'offline_access'))
    },
  })
  return answer(parts, client, {
    ...grant,
    pubkey: signIn.pubkey,
    signInSid: signIn.sid,
    passkey: signIn.record.passkey,
    grant: grantOf(terms, signIn.signedInAt),
    nonce: terms.nonce,
  })
}

/** RFC 6749, 6. */
export async function refreshGrant(
  parts: Parts,
  client: Client,
  token: string,
  scope = '',
): Promise<ClientAnswer> {
  const verdict = await judge(parts, { kind: 'refresh token', token }, CLIENT_KINDS)
  const session = verdict?.session
  if (!session || session.grant.id !== client.id || verdict?.fault === 'expired') throw unknownRefreshToken()
  if (verdict?.fault === 'needs passkey')
    throw new Refusal('invalid_grant', 'The user must sign in again, with a passkey.')
  if (verdict?.fault) throw notLetIn(parts, session.pubkey, client)
  // It narrows this answer, and not the grant. One that names nothing of the grant is ignored.
  const narrowed = session.grant.scope.split(' ').filter((name) => hasScope(scope, name))
  const grant = { ...session.grant, scope: narrowed.join(' ') || session.grant.scope }
  // An app with a secret may have replicas, which would trip the detection of reuse.
  const refreshToken = client.secret ? token : await rotate(parts, session, token)
  return answer(parts, client, {
    pubkey: session.pubkey,
    sid: session.sid,
    signInSid: signInOf(session),
    grant,
    refreshToken,
    passkey: session.record.passkey,
  })
}

function checkCaller(
  { clientId, redirectUri, mayOmitUri, challenge }: CodeTerms,
  client: Client,
  request: CodeRequest,
): void {
  const refuse = (message: string): Refusal => new Refusal('invalid_grant', message)
  const { verifier = '' } = request
  if (clientId !== client.id) throw refuse('The code was made for another client.')
  if (!isSameUri(redirectUri, request.redirectUri ?? (mayOmitUri ? redirectUri : '')))
    throw refuse('redirect_uri must be the one that was sent to authorize.')
  // RFC 9700, 4.8: someone has taken the challenge out of the request.
  if (!challenge && verifier) throw refuse('There is a code_verifier, but authorize got no code_challenge.')
  if (challenge && !(VERIFIER.test(verifier) && challengeOf(verifier) === challenge))
    throw refuse('code_verifier is missing, or does not match the code_challenge.')
}

function rolesAt(parts: Parts, pubkey: string, client: Client): Roles {
  const roles = parts.policy.rolesOf(pubkey)
  if (roles && opensWith(parts.policy, roles, client)) return roles
  throw notLetIn(parts, pubkey, client)
}

function notLetIn({ policy }: Parts, pubkey: string, client: Client): Refusal {
  // invalid_grant would make the app sign its user out.
  return mayYetOpen(policy, pubkey, client)
    ? new Refusal('unavailable', 'A list of members has not been read yet. Try again later.')
    : new Refusal('invalid_grant', 'The user is no longer let in, or lacks a role that this client needs.')
}

async function answer(
  parts: Parts,
  client: Client,
  { pubkey, sid, signInSid, grant, refreshToken, passkey, nonce }: Granted,
): Promise<ClientAnswer> {
  const { keys, config, clock } = parts
  const { scope } = grant
  const roles = rolesAt(parts, pubkey, client)
  const iat = toSeconds(clock())
  // With no "roles" and no real session id, so that no release takes it for an access token.
  const idClaims = {
    iss: config.publicUrl,
    aud: client.id,
    iat,
    exp: Math.min(iat + config.tokenTtl, parts.policy.endOf(pubkey) ?? Infinity),
    auth_time: toSeconds(grant.authTime),
    amr: methodsOf(passkey),
    nonce,
    sid: client.logoutUri && sidForClients(signInSid),
    ...identityClaims(parts, client, grant, pubkey, roles),
  }
  const [tokens, id_token] = await Promise.all([
    issueTokens(parts, { pubkey, sid, roles, aud: client.audience, client: grant, passkey }, refreshToken),
    hasScope(scope, 'openid') ? signJwt(keys, idClaims) : undefined,
  ])
  return { ...tokens, scope, id_token }
}
