import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { everything } from '../../auth/sessions.js'
import { toSeconds } from '../../clock.js'
import { requireAdminKey } from '../../http/credentials.js'
import { logOutcome } from '../../http/outcome-log.js'
import { readKey } from '../../http/route.js'

const PATH = '/auth/nostr/users/:key/sessions'

export function sessionsRoutes(app: FastifyInstance, parts: Parts): void {
  const { sessions } = parts
  function userOf(request: FastifyRequest): string {
    requireAdminKey(parts, request)
    request.pubkey = readKey((request.params as { key: string }).key)
    return request.pubkey
  }

  app.get(PATH, async (request) => {
    const live = await sessions.list(userOf(request))
    return {
      sessions: live.map(({ sid, record }) => ({
        sid,
        aud: record.aud,
        expires_at: toSeconds(record.expiresAt),
      })),
    }
  })

  app.delete(PATH, { onSend: logOutcome('end sessions') }, async (request, reply) => {
    await sessions.end(userOf(request), everything)
    return reply.code(204).send()
  })
}
