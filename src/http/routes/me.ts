import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { toNpub } from '../../nip98/nip19.js'
import { requireUser } from '../credentials.js'

export function meRoute(app: FastifyInstance, parts: Parts): void {
  app.get('/auth/nostr/me', async (request) => {
    const { pubkey } = await requireUser(parts, request)
    return { pubkey, npub: toNpub(pubkey), roles: parts.policy.admit(pubkey) }
  })
}
