import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { Refusal } from '../../../errors.js'
import { findActiveToken } from '../../../oidc/active-token.js'
import { identityClaims } from '../../../oidc/claims.js'
import { bearerToken } from '../../credentials.js'
import { Parameters } from '../../parameters.js'

/** OpenID Connect Core, 5.3. */
export function userinfoRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'tokens' | 'sessions' | 'policy' | 'clients' | 'profiles'>,
): void {
  app.route({
    method: ['GET', 'POST'],
    url: '/auth/nostr/userinfo',
    config: { isOAuth: true },
    async handler(request) {
      const token = bearerToken(request) ?? new Parameters(request).optional('access_token')
      const active = token ? await findActiveToken(parts, token) : undefined
      if (!active?.client || !active.grant) {
        throw new Refusal(
          'invalid_token',
          "Send a client's access token. This one is missing, has expired or has ended, or its user is no longer let in.",
        )
      }
      return identityClaims(parts, active.client, active.grant, active.claims.sub, active.roles)
    },
  })
}
