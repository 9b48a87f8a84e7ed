import type { FastifyInstance } from 'fastify'
import { liveClaims } from '../../../auth/identify.js'
import type { Parts } from '../../../auth/parts.js'
import { requireApiKey } from '../../credentials.js'
import { Parameters } from '../../parameters.js'

/** RFC 7662. A refresh token is never active, so that no backend takes one for an access token. */
export function introspectRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'config' | 'tokens' | 'sessions' | 'policy'>,
): void {
  app.post('/auth/nostr/introspect', async (request) => {
    const parameters = new Parameters(request)
    requireApiKey(parts, request, parameters)
    const claims = await liveClaims(parts, parameters.required('token'))
    const roles = claims && parts.policy.rolesOf(claims.sub)
    return roles ? { active: true, token_type: 'Bearer', ...claims, roles } : { active: false }
  })
}
