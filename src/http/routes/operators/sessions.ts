import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { everything } from '../../../auth/sessions.js'
import { toSeconds } from '../../../clock.js'
import { Refusal } from '../../../errors.js'
import { parseKey } from '../../../nostr/nip19.js'
import { requireAdminKey } from '../../credentials.js'
import { logOutcome } from '../../outcome-log.js'

const PATH = '/auth/nostr/users/:key/sessions'

export function sessionsRoutes(app: FastifyInstance, parts: Parts): void {
  const { sessions } = parts
  function userOf(request: FastifyRequest): string {
    requireAdminKey(parts, request)
    request.pubkey = parseKey((request.params as { key: string }).key, 'npub')
    if (request.pubkey) return request.pubkey
    throw new Refusal('invalid_request', 'The key in the path must be a whole npub, or 64 hex digits.')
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
