import type { FastifyInstance } from 'fastify'
import { findLiveToken } from '../../../auth/identify.js'
import type { Parts } from '../../../auth/parts.js'
import { Refusal } from '../../../errors.js'
import { logOutcome } from '../../outcome-log.js'
import { Parameters } from '../../parameters.js'
import { identifyCaller, requireClient } from './caller.js'

/** RFC 7009: a token that is unknown gets 200 too. */
export function revokeRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'tokens' | 'sessions' | 'clients' | 'config' | 'store'>,
): void {
  const { sessions, clients } = parts
  app.post(
    '/auth/nostr/revoke',
    { config: { isOAuth: true }, onSend: logOutcome('revoke') },
    async (request) => {
      const parameters = new Parameters(request)
      const caller = await identifyCaller(parts, request, parameters)
      const token = parameters.required('token')
      const byAccessToken = (await findLiveToken(parts, token))?.session
      const session = byAccessToken ?? (await sessions.findByRefreshToken(token))
      if (!session) return {}
      request.pubkey = session.pubkey
      const owner = clients.get(session.record.client?.id)
      // A token that works without a secret may be ended without one.
      const mustProve = owner && (caller.claimsToBeClient || (owner.secret && !byAccessToken))
      if (mustProve && requireClient(caller).id !== owner.id)
        throw new Refusal('invalid_grant', "The token is another client's.")
      await sessions.end(session)
      return {}
    },
  )
}
