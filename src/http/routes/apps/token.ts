import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { refresh } from '../../../auth/refresh.js'
import { Refusal } from '../../../errors.js'
import type { Limits } from '../../limits.js'
import { logOutcome } from '../../outcome-log.js'
import { Parameters } from '../../parameters.js'

/** RFC 6749, section 6. */
export function tokenRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'sessions' | 'policy' | 'tokens'>,
  limits: Limits,
): void {
  app.post('/auth/nostr/token', { onSend: logOutcome('refresh') }, async (request) => {
    await limits.tokensByAddress(request)
    const parameters = new Parameters(request)
    if (parameters.required('grant_type') !== 'refresh_token') {
      throw new Refusal(
        'unsupported_grant_type',
        '"grant_type" must be refresh_token. Sign in at /auth/nostr/login.',
      )
    }
    return refresh(parts, parameters.required('refresh_token'), (pubkey) => {
      request.pubkey = pubkey
    })
  })
}
