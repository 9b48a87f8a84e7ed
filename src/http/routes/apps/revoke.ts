import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import type { Limits } from '../../limits.js'
import { logOutcome } from '../../outcome-log.js'
import { Parameters } from '../../parameters.js'

/** RFC 7009: a token that is unknown gets 200 too. */
export function revokeRoute(
  app: FastifyInstance,
  { tokens, sessions }: Pick<Parts, 'tokens' | 'sessions'>,
  limits: Limits,
): void {
  app.post('/auth/nostr/revoke', { onSend: logOutcome('revoke') }, async (request) => {
    await limits.tokensByAddress(request)
    const token = new Parameters(request).required('token')
    const claims = await tokens.read(token)
    const session = claims
      ? { pubkey: claims.sub, sid: claims.sid }
      : await sessions.findByRefreshToken(token)
    request.pubkey = session?.pubkey
    if (session?.sid) await sessions.end({ pubkey: session.pubkey, sid: session.sid })
    return {}
  })
}
