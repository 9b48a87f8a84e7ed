// The token service as a Fastify app. The whole service starts from this one, and adds its features.

import { randomUUID } from 'node:crypto'
import type { Server } from 'node:http'
import Fastify, { type FastifyInstance, LogController } from 'fastify'
import type { Logger } from 'pino'
import type { Clock } from '../util/clock.js'
import { Refusal } from '../util/errors.js'
import { openToAll } from './access.js'
import type { CoreConfig } from './config/config.js'
import type { Core } from './core.js'
import { assembleCore, closeResources, openResources } from './core.js'
import type { Extensions } from './extensions.js'
import { addAddressLimits } from './http/address-limits.js'
import { trustedProxies } from './http/client-address.js'
import { allowOrigins } from './http/cors.js'
import { addRequestFields } from './http/fastify-fields.js'
import { identifyCaller } from './http/gate.js'
import { BODY_LIMIT, headersTooLarge, refusalHandler } from './http/refusals.js'
import { register } from './http/register.js'
import { HEADER_LIMIT, keepRawBodies, ownHeaderBytes } from './http/request.js'
import type { Route } from './http/route.js'
import { CONNECTION_OPTIONS } from './http/server.js'
import { coreRoutes } from './routes.js'

/** The core alone: every key may log in. It is not yet listening, and closing it closes all that it opened. */
export async function createCoreService(
  config: CoreConfig,
  clock: Clock,
  log: Logger,
): Promise<FastifyInstance> {
  const resources = await openResources(config, clock, log)
  const { app } = await buildCoreApp(assembleCore(resources, openToAll(config)))
  return app.addHook('onClose', () => closeResources(resources))
}

/** `api` is the scope of the service's own routes, which has CORS, raw bodies and a limit on headers. */
export async function buildCoreApp(
  core: Core,
  extensions: Extensions = {},
): Promise<{ app: FastifyInstance; api: FastifyInstance }> {
  const sendRefusal = refusalHandler(extensions.sendRefusal)
  const app = Fastify<Server>({
    loggerInstance: core.log,
    // Fastify's own lines hold the URL, and a client may have put a token in its query.
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: () => randomUUID(),
    bodyLimit: BODY_LIMIT,
    // Room for an nprofile with its relays.
    routerOptions: { maxParamLength: 1000 },
    trustProxy: trustedProxies(core.config),
    frameworkErrors: sendRefusal,
    // No route has a schema, and Fastify's own compilers would take memory even so.
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    ...CONNECTION_OPTIONS,
  })
  addRequestFields(app)
  // Node would drop the headers past its 2,000th unseen, and a forged one could hide there.
  app.server.maxHeadersCount = 0
  app.setErrorHandler(sendRefusal)
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers({
      'x-request-id': request.id,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    })
    done()
  })
  await addAddressLimits(app, core)
  const routes = coreRoutes(extensions)
  app.decorate('routeTable', [...routes])

  let api: FastifyInstance = app
  function addRoute(scope: FastifyInstance, route: Route): void {
    register(scope, route, async (request, reply) => {
      const caller = await identifyCaller(core, request, route)
      return route.handle({ parts: core, request, reply, caller } as never)
    })
  }
  await app.register(async (own) => {
    own.addHook('onRequest', (request, _reply, done) =>
      done(ownHeaderBytes(request) > HEADER_LIMIT ? headersTooLarge() : undefined),
    )
    keepRawBodies(own)
    await own.register(async (withCors) => {
      api = withCors
      api.setNotFoundHandler(({ method }) => {
        throw new Refusal('not_found', `There is no ${method} route at this path. See /openapi.yaml.`)
      })
      await allowOrigins(api, core)
    })
    // No page holds a backend's secret, so those routes are spared the cost of CORS.
    for (const route of routes) addRoute(route.who === 'backend' ? own : api, route)
  })
  return { app, api }
}

function noSchemas(): never {
  throw new Error('A route has a schema, but no compiler is loaded.')
}
