import type { FastifyInstance } from 'fastify'
import { findActiveToken } from '../../../oidc/active-token.js'
import type { ProviderParts } from '../../../oidc/parts.js'
import { requireApiKey } from '../../credentials.js'
import { Parameters } from '../../parameters.js'

/** RFC 7662. A refresh token is never active, so that no backend takes one for an access token. */
export function introspectRoute(
  app: FastifyInstance,
  parts: Pick<ProviderParts, 'config' | 'tokens' | 'sessions' | 'policy' | 'clients'>,
): void {
  app.post('/auth/nostr/introspect', { config: { isOAuth: true } }, async (request) => {
    const parameters = new Parameters(request)
    requireApiKey(parts, request, parameters)
    const active = await findActiveToken(parts, parameters.required('token'))
    return active
      ? { active: true, token_type: 'Bearer', ...active.claims, roles: active.roles }
      : { active: false }
  })
}
