// Turns a line of a table of routes into one of Fastify's routes.

import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  onSendHookHandler,
  RouteShorthandOptions,
} from 'fastify'
import { clientAddress } from './client-address.js'
import type { Place } from './route.js'

export const urlOfRoute = ({ path }: Place): string => (path.startsWith('/') ? path : `/auth/nostr/${path}`)

export function register(
  app: FastifyInstance,
  place: Place,
  handler: (request: FastifyRequest, reply: FastifyReply) => Promise<unknown>,
  options?: RouteShorthandOptions,
): void {
  app.route({
    method: place.method,
    url: urlOfRoute(place),
    exposeHeadRoute: !place.hasNoHead,
    config: { isOAuth: place.refusals === 'oauth', ...(place.isPublic && { cors: { origin: '*' } }) },
    onSend: place.logs ? logOutcome(place.logs) : [],
    ...options,
    handler,
  })
}

/** One line for each request to a route. A hook, so that those which never reach the handler count too. */
function logOutcome(action: string): onSendHookHandler {
  return (request, _reply, _payload, done) => {
    const { refusal, pubkey, clientId } = request
    const outcome = request.outcome ?? refusal?.code ?? 'ok'
    request.log.info(
      { outcome, address: clientAddress(request), pubkey, client: clientId, reason: refusal?.message },
      request.action ?? action,
    )
    done()
  }
}
