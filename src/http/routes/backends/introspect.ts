import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { findActiveToken } from '../../../oidc/active-token.js'
import { requireApiKey } from '../../credentials.js'
import { Parameters } from '../../parameters.js'

/** RFC 7662. A refresh token is never active, so that no backend takes one for an access token. */
export function introspectRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'config' | 'tokens' | 'sessions' | 'policy' | 'clients'>,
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
