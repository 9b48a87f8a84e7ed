import type { onSendHookHandler } from 'fastify'
import { clientAddress } from './client-address.js'

/** One line for each request to a route. A hook, so that those which never reach the handler count too. */
export function logOutcome(action: string): onSendHookHandler {
  return (request, _reply, _payload, done) => {
    const { refusal, pubkey, clientId } = request
    const outcome = refusal?.code ?? request.outcome ?? 'ok'
    request.log.info(
      { outcome, address: clientAddress(request), pubkey, client: clientId, reason: refusal?.message },
      request.action ?? action,
    )
    done()
  }
}
