import type { FastifyInstance } from 'fastify'
import { judge } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { CLIENT_KINDS } from '../../auth/session-kinds.js'
import { Refusal } from '../../errors.js'
import { bearerToken } from '../../http/credentials.js'
import { Parameters } from '../../http/parameters.js'
import { identityClaims } from './claims.js'

/** OpenID Connect Core, 5.3. */
export function userinfoRoute(app: FastifyInstance, parts: Parts): void {
  app.route({
    method: ['GET', 'POST'],
    url: '/auth/nostr/userinfo',
    config: { isOAuth: true },
    async handler(request) {
      const token = bearerToken(request) ?? new Parameters(request).optional('access_token')
      const active = token ? await judge(parts, { kind: 'access token', token }, CLIENT_KINDS) : undefined
      if (!active?.client || !active.session || active.fault) {
        throw new Refusal(
          'invalid_token',
          "Send a client's access token. This one is missing, has expired or has ended, or its user is no longer let in.",
        )
      }
      return identityClaims(parts, active.client, active.session.grant, active.pubkey, active.roles)
    },
  })
}
