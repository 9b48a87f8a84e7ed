import type { Client } from '../../access/clients/clients.js'
import type { Extensions, GrantType } from '../../core/extensions.js'
import { parametersOf } from '../../core/http/parameters.js'
import type { ClientGrant } from '../../core/sessions/kinds.js'
import { refreshLogin } from '../../core/sessions/refresh.js'
import { isRefreshTokenShaped } from '../../core/sessions/secrets.js'
import { isGrant } from '../../core/store/store.js'
import { browserRoute } from '../../pages/browser-route.js'
import type { Parts } from '../../parts.js'
import type { Call, Route } from '../../route.js'
import { Announcer, SHARED_LOSS } from './announcer.js'
import { answerAuthorization } from './authorize-route.js'
import { identityClaims } from './claims.js'
import { endSession } from './end-session.js'
import { exchangeCode } from './grants/authorization-code.js'
import { refreshGrant } from './grants/refresh-token.js'
import { exchangeToken, TOKEN_EXCHANGE } from './grants/token-exchange.js'
import { LOGOUT, logoutChannel } from './logout-tokens.js'
import { providerMetadata } from './metadata.js'

export const OIDC_ROUTES: Route[] = [
  browserRoute('authorize', ['GET', 'POST'], answerAuthorization),
  browserRoute('end-session', ['GET', 'POST'], endSession),
  {
    method: ['GET', 'POST'],
    path: 'userinfo',
    who: 'user',
    by: "client's token",
    refusals: 'oauth',
    handle: userinfo,
  },
]

/** What OpenID Connect adds to the core's token route and discovery documents. */
export function oidcExtensions(parts: Parts): Extensions {
  const { config } = parts
  const refresh_token: GrantType = (call) => {
    const token = parametersOf(call.request).required('refresh_token')
    const isClients = isRefreshTokenShaped(token) && isGrant(token)
    return isClients ? refreshGrant(parts, call) : refreshLogin(call)
  }
  if (!config.clientsFile) return { grantTypes: { refresh_token } }
  return {
    metadata: providerMetadata(config),
    grantTypes: {
      refresh_token,
      authorization_code: (call) => exchangeCode(parts, call),
      [TOKEN_EXCHANGE]: (call) => exchangeToken(parts, call),
    },
  }
}

/** Tells clients of sign-outs, and of what a key has lost. */
export function startBackChannel(parts: Parts): void {
  if (!parts.config.clientsFile) return
  const announcer = new Announcer(parts)
  parts.outbox.channels.set(LOGOUT, logoutChannel(parts))
  parts.outbox.channels.set(SHARED_LOSS, announcer.batchChannel)
  parts.watch.lostTogether.on(announcer.onSharedLoss)
  parts.sessions.ended.on(announcer.onEnding)
  parts.watch.lost.on(announcer.onLoss)
}

/** OpenID Connect Core, 5.3. */
function userinfo({ parts, caller }: Call<'user'>): object {
  // The token's own scope, which a refresh may have narrowed.
  const grant = { ...caller.session?.record.client, scope: caller.claims?.scope ?? '' } as ClientGrant
  return identityClaims(parts, parts.clients.get(grant.id) as Client, grant, caller.pubkey, caller.roles)
}
