// The grant type authorization_code (RFC 6749, 4.1.3).

import type { Client } from '../../../access/clients/clients.js'
import { isSameUri } from '../../../access/clients/redirect-uris.js'
import type { Profile } from '../../../access/relays/profile-text.js'
import { parametersOf } from '../../../core/http/parameters.js'
import type { Call } from '../../../core/http/route.js'
import type { ClientGrant, SignIn } from '../../../core/sessions/kinds.js'
import type { Parts } from '../../../parts.js'
import { Refusal } from '../../../util/errors.js'
import { tellLater } from '../announcer.js'
import { hasScope } from '../claims.js'
import { challengeOf, redeemCode } from '../codes.js'
import type { ClientAnswer } from './client-answer.js'
import { admitClientUser, clientAnswer, clientOf, resourceFor } from './client-answer.js'

export interface CodeTerms {
  clientId: string
  redirectUri: string
  mayOmitUri?: true | undefined
  scope: string
  nonce: string | undefined
  challenge: string | undefined
  profile: Profile | undefined
}

const VERIFIER = /^[\w.~-]{43,128}$/

export async function exchangeCode(parts: Parts, { request, caller }: Call<'client'>): Promise<ClientAnswer> {
  request.action = 'code'
  const client = clientOf(parts, caller)
  const parameters = parametersOf(request)
  const [code, uri, verifier] = [
    parameters.required('code'),
    parameters.optional('redirect_uri'),
    parameters.optional('code_verifier'),
  ]
  const resource = resourceFor(client, parameters)
  const grantOf = ({ scope, profile }: CodeTerms, { signedInAt }: SignIn): ClientGrant => ({
    id: client.id,
    scope,
    authTime: signedInAt,
    profile,
  })
  const { user, signIn, terms, grant } = await redeemCode<CodeTerms>(parts, 'client', code, {
    checkCaller: (terms) => checkCaller(terms, client, uri, verifier),
    admit: (verdict) => admitClientUser(parts, verdict, client, resource),
    async open(signIn, terms) {
      await tellLater(parts, signIn, client)
      const granted = { aud: client.audience, resource, client: grantOf(terms, signIn) }
      return parts.sessions.grant(signIn, granted, client.id, hasScope(terms.scope, 'offline_access'))
    },
  })
  return clientAnswer(parts, client, user, {
    ...grant,
    signInSid: signIn.sid,
    grant: grantOf(terms, signIn),
    resource,
    nonce: terms.nonce,
  })
}

function checkCaller(terms: CodeTerms, client: Client, uri: string | undefined, verifier = ''): void {
  const { clientId, redirectUri, mayOmitUri, challenge } = terms
  const refuse = (message: string): Refusal => new Refusal('invalid_grant', message)
  if (clientId !== client.id) throw refuse('The code was made for another client.')
  if (!isSameUri(redirectUri, uri ?? (mayOmitUri ? redirectUri : '')))
    throw refuse('redirect_uri must be the one that was sent to authorize.')
  // RFC 9700, 4.8: someone has taken the challenge out of the request.
  if (!challenge && verifier) throw refuse('There is a code_verifier, but authorize got no code_challenge.')
  if (challenge && !(VERIFIER.test(verifier) && challengeOf(verifier) === challenge))
    throw refuse('code_verifier is missing, or does not match the code_challenge.')
}
