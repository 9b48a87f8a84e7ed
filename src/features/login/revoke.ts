import type { FastifyInstance } from 'fastify'
import { judge } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { ALL_KINDS } from '../../auth/session-kinds.js'
import { only } from '../../auth/sessions.js'
import { Refusal } from '../../errors.js'
import { identifyClient, requireClient } from '../../http/client.js'
import { logOutcome } from '../../http/outcome-log.js'
import { Parameters } from '../../http/parameters.js'

/** RFC 7009: a token that is unknown gets 200 too. One that is ours ends its session, even if it has expired. */
export function revokeRoute(app: FastifyInstance, parts: Parts): void {
  app.post(
    '/auth/nostr/revoke',
    { config: { isOAuth: true }, onSend: logOutcome('revoke') },
    async (request) => {
      const parameters = new Parameters(request)
      const claimant = await identifyClient(parts, request, parameters)
      const token = parameters.required('token')
      const kind = token.includes('.') ? 'access token' : 'refresh token'
      const { session, client: owner } = (await judge(parts, { kind, token }, ALL_KINDS)) ?? {}
      if (!session) return {}
      request.pubkey = session.pubkey
      // A public client has nothing to prove itself with.
      const mustProve = owner && (owner.secret || claimant.claimsToBeClient)
      if (mustProve && requireClient(claimant).id !== owner.id)
        throw new Refusal('invalid_grant', "The token is another client's.")
      await parts.sessions.end(session.pubkey, only(session.sid))
      return {}
    },
  )
}
