import type { FastifyInstance, FastifyRequest } from 'fastify'
import { LOGIN_PATH, login } from '../../auth/login.js'
import type { Parts } from '../../auth/parts.js'
import type { Limits } from '../limits.js'
import { clientAddress, rawBody, rawQuery } from '../request.js'

export function loginRoute(app: FastifyInstance, parts: Parts, limits: Limits): void {
  app.post(LOGIN_PATH, {
    handler: (request) =>
      login(parts, {
        authorization: request.headers.authorization,
        body: rawBody(request),
        query: rawQuery(request),
        limitByAddress: () => limits.loginsByAddress(request),
        limitByPubkey: () => limits.loginsByPubkey(request),
        onVerified: (pubkey) => {
          request.pubkey = pubkey
        },
      }),
    // A hook, so that attempts which never reach the handler are logged too.
    onSend: (request, _reply, _payload, done) => {
      logAttempt(request)
      done()
    },
  })
}

function logAttempt(request: FastifyRequest): void {
  const { refusal, pubkey } = request
  const outcome = refusal?.code ?? 'ok'
  request.log.info({ outcome, address: clientAddress(request), pubkey, reason: refusal?.message }, 'login')
}
