import type { FastifyInstance } from 'fastify'
import { judge } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { ALL_KINDS } from '../../auth/session-kinds.js'
import { clientCredentials, requireApiKey } from '../../http/credentials.js'
import { Parameters } from '../../http/parameters.js'

/**
 * RFC 7662. A client learns of its own tokens alone. A refresh token is never active, so that no backend takes
 * one for an access token.
 */
export function introspectRoute(app: FastifyInstance, parts: Parts): void {
  app.post('/auth/nostr/introspect', { config: { isOAuth: true } }, async (request) => {
    const parameters = new Parameters(request)
    const client = parts.clients.authenticate(clientCredentials(request, parameters))
    const isClient = Boolean(client?.secret)
    if (!isClient) requireApiKey(parts, request, parameters)
    const active = await judge(
      parts,
      { kind: 'access token', token: parameters.required('token') },
      ALL_KINDS,
    )
    return active && !active.fault && (!isClient || active.client?.id === client?.id)
      ? { active: true, token_type: 'Bearer', ...active.claims, roles: active.roles }
      : { active: false }
  })
}
