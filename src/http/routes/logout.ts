import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { requireUser } from '../credentials.js'
import { logOutcome } from '../outcome-log.js'
import { Parameters } from '../parameters.js'

/** The access policy is not asked: someone who is blocked may still sign out. */
export function logoutRoute(app: FastifyInstance, parts: Parts): void {
  app.post('/auth/nostr/logout', { onSend: logOutcome('logout') }, async (request, reply) => {
    const { pubkey, sid } = await requireUser(parts, request)
    request.pubkey = pubkey
    if (new Parameters(request).flag('everywhere')) await parts.store.endAllSessions(pubkey)
    else if (sid) await parts.store.endSession(pubkey, sid)
    return reply.code(204).send()
  })
}
