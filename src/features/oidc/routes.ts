import type { Client } from '../../access/clients/clients.js'
import { requireClient } from '../../core/http/credentials.js'
import { type Parameters, parametersOf } from '../../core/http/parameters.js'
import type { Call, Route } from '../../core/http/route.js'
import type { ClientGrant } from '../../core/sessions/kinds.js'
import { appTagOf } from '../../core/sessions/kinds.js'
import { refresh } from '../../core/sessions/refresh.js'
import { isRefreshTokenShaped } from '../../core/sessions/secrets.js'
import { DISCOVERY_ROUTES } from '../../core/tokens/discovery.js'
import type { TokenAnswer } from '../../core/tokens/token-answer.js'
import { browserRoute } from '../../pages/browser-route.js'
import { Refusal } from '../../util/errors.js'
import { answerAuthorization } from './authorize-route.js'
import { identityClaims } from './claims.js'
import { endSession } from './end-session.js'
import { exchangeCode, refreshGrant } from './grants.js'

export const OIDC_ROUTES: Route[] = [
  browserRoute('authorize', ['GET', 'POST'], answerAuthorization),
  browserRoute('end-session', ['GET', 'POST'], endSession),
  { method: 'POST', path: 'token', who: 'client', refusals: 'oauth', logs: 'refresh', handle: token },
  {
    method: ['GET', 'POST'],
    path: 'userinfo',
    who: 'user',
    by: "client's token",
    refusals: 'oauth',
    handle: userinfo,
  },
  ...DISCOVERY_ROUTES,
]

/** RFC 6749, 3.2. */
async function token(call: Call<'client'>): Promise<TokenAnswer> {
  const answer = await grant(call)
  call.request.pubkey = answer.pubkey
  return answer
}

function grant({ parts, request, caller }: Call<'client'>): Promise<TokenAnswer> {
  const parameters = parametersOf(request)
  const type = parameters.required('grant_type')
  if (type === 'authorization_code' && parts.config.clientsFile) {
    request.action = 'code'
    return exchangeCode(parts, requireClient(caller), {
      code: parameters.required('code'),
      redirectUri: parameters.optional('redirect_uri'),
      verifier: parameters.optional('code_verifier'),
    })
  }
  if (type !== 'refresh_token') {
    throw new Refusal(
      'unsupported_grant_type',
      'grant_type must be refresh_token or, where CLIENTS_FILE is set, authorization_code.',
    )
  }
  const token = parameters.required('refresh_token')
  if (isRefreshTokenShaped(token) && appTagOf(token))
    return refreshGrant(parts, requireClient(caller), token, scopeIn(parameters))
  return refresh(parts, token, (pubkey) => (request.pubkey = pubkey))
}

/** One that is not text names nothing of the grant, and so is ignored. */
function scopeIn(parameters: Parameters): string {
  return [parameters.value('scope')]
    .flat()
    .filter((scope) => typeof scope === 'string')
    .join(' ')
}

/** OpenID Connect Core, 5.3. */
function userinfo({ parts, caller: { client, session, claims, pubkey, roles } }: Call<'user'>): object {
  // The token's own scope, which a refresh may have narrowed.
  const grant = { ...session?.record.client, scope: claims?.scope ?? '' } as ClientGrant
  return identityClaims(parts, client as Client, grant, pubkey, roles)
}
