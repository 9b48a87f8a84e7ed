// The grant type of RFC 8693: a backend that was called with a user's token gets one for another backend.

import type { Parameters } from '../../../core/http/parameters.js'
import { parametersOf } from '../../../core/http/parameters.js'
import type { Call } from '../../../core/http/route.js'
import { authenticate } from '../../../core/sessions/authenticate.js'
import { API_KINDS } from '../../../core/sessions/kinds.js'
import type { Act } from '../../../core/tokens/access-tokens.js'
import { chooseResource, invalidTarget } from '../../../core/tokens/audience.js'
import type { TokenAnswer } from '../../../core/tokens/token-answer.js'
import { issueTokens } from '../../../core/tokens/token-answer.js'
import type { Parts } from '../../../parts.js'
import { Refusal } from '../../../util/errors.js'
import { audiencesOf, clientOf, requireRolesFor } from './client-answer.js'

export const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange'
const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token'
/** Each exchange makes the token longer. */
const MAX_EXCHANGES = 10

export async function exchangeToken(
  parts: Parts,
  { request, caller }: Call<'client'>,
): Promise<TokenAnswer & { issued_token_type: string }> {
  request.action = 'exchange'
  const client = clientOf(parts, caller)
  if (!client.secret)
    throw new Refusal('unauthorized_client', 'Only a client with a secret may exchange tokens.')
  const parameters = parametersOf(request)
  const token = readSubjectToken(parameters)

  const targets = new Set([...parameters.many('resource'), ...parameters.many('audience')])
  const aud = chooseResource([...targets], { ...audiencesOf(client), byDefault: undefined })
  if (!aud) throw invalidTarget('Name the API that the token is for, as "resource".')

  const user = await authenticate(
    parts,
    { kind: 'access token', token, audiences: [client.audience] },
    API_KINDS,
  )
  if (!user?.claims || user.fault || parts.access.missingRoles(client.id, user.roles))
    throw new Refusal(
      'invalid_request',
      `subject_token must be an access token that is good now, with this client's audience ${client.audience}.`,
    )
  requireRolesFor(parts, aud, user.roles)

  const { sid, exp, act } = user.claims
  if (depthOf(act) >= MAX_EXCHANGES)
    throw new Refusal(
      'invalid_request',
      `subject_token has been through ${MAX_EXCHANGES} exchanges, which is the most.`,
    )
  const answer = await issueTokens(parts, user, {
    aud,
    sid,
    client: { id: client.id },
    act: { sub: client.id, act },
    notAfter: exp,
    passkey: user.session?.record.passkey,
  })
  return { ...answer, issued_token_type: ACCESS_TOKEN }
}

function readSubjectToken(parameters: Parameters): string {
  const refuse = (message: string): Refusal => new Refusal('invalid_request', message)
  if (parameters.required('subject_token_type') !== ACCESS_TOKEN)
    throw refuse(`subject_token_type must be ${ACCESS_TOKEN}`)
  if ((parameters.optional('requested_token_type') ?? ACCESS_TOKEN) !== ACCESS_TOKEN)
    throw refuse(`requested_token_type can only be ${ACCESS_TOKEN}`)
  if (parameters.value('actor_token') ?? parameters.value('actor_token_type'))
    throw refuse('Send no actor_token. The client itself is the actor.')
  return parameters.required('subject_token')
}

function depthOf(act: Act | undefined): number {
  return act ? 1 + depthOf(act.act) : 0
}
