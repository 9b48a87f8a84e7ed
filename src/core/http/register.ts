// Turns the table of routes into Fastify's routes.

import { METHODS } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendHookHandler } from 'fastify'
import type { Parts } from '../../parts.js'
import type { AddressLimit } from './address-limits.js'
import { clientAddress } from './client-address.js'
import { passGate } from './gate.js'
import { BODY_LIMIT } from './refusals.js'
import type { Route } from './route.js'

const urlOf = ({ path }: Route): string => (path.startsWith('/') ? path : `/auth/nostr/${path}`)

export function register(app: FastifyInstance, parts: Parts, route: Route): void {
  app.route({
    method: route.method,
    url: urlOf(route),
    exposeHeadRoute: !route.hasNoHead,
    config: { isOAuth: route.refusals === 'oauth', ...(route.isPublic && { cors: { origin: '*' } }) },
    onRequest: route.refusals === 'page' ? answerWithPages : [],
    ...(route.bodyLimit && {
      bodyLimit: route.bodyLimit,
      async preParsing(request: FastifyRequest) {
        const { 'content-length': length = 0, 'transfer-encoding': isStreamed } = request.headers
        if (isStreamed || Number(length) > BODY_LIMIT) await passGate(parts, request, route)
      },
    }),
    onSend: route.logs ? logOutcome(route.logs) : [],
    async handler(request, reply) {
      if (route.limit) await request.countAddress(limitOf(route.limit, parts, request))
      // A page passes the gate itself, once it knows which button was pressed.
      const caller = route.buttons ? undefined : await passGate(parts, request, route)
      return route.handle({ parts, request, reply, caller } as never)
    },
  })
}

function limitOf(limit: NonNullable<Route['limit']>, parts: Parts, request: FastifyRequest): AddressLimit {
  try {
    return typeof limit === 'string' ? limit : limit(parts, request)
  } catch {
    return 'passkey'
  }
}

/** Every request to an app comes here, so these skip the gate and call the judge themselves. */
export function registerForProxy(app: FastifyInstance, parts: Parts, route: Route): void {
  for (const method of METHODS) if (!app.supportedMethods.includes(method)) app.addHttpMethod(method)
  const handler = (request: FastifyRequest, reply: FastifyReply): Promise<unknown> =>
    route.handle({ parts, request, reply, caller: undefined } as never) as Promise<unknown>
  app.all(urlOf(route), {
    // Answers before the body is read. A proxy may announce one that it never sends.
    onRequest: handler,
    // They log nothing, so they are spared a logger for each request.
    childLoggerFactory: (logger) => logger,
    handler,
  })
}

async function answerWithPages(request: FastifyRequest): Promise<void> {
  request.waysOn = {}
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
