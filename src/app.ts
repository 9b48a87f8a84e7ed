import { randomUUID } from 'node:crypto'
import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from 'fastify'
import type { Parts } from './auth/parts.js'
import { Refusal } from './errors.js'
import { checkRoutes } from './features/forward-auth/check.js'
import { singleSignOnRoutes } from './features/forward-auth/single-sign-on.js'
import { healthRoutes } from './features/health/routes.js'
import { introspectRoute, verifyRoute } from './features/login/backends.js'
import { meRoute } from './features/login/me.js'
import { pageRoutes } from './features/login/page.js'
import { loginRoute } from './features/login/routes.js'
import { logoutRoute, revokeRoute } from './features/login/sign-out.js'
import { sessionsRoutes } from './features/members/sessions.js'
import { authorizeRoute } from './features/oidc/authorize-route.js'
import { discoveryRoutes } from './features/oidc/discovery.js'
import { endSessionRoute } from './features/oidc/end-session.js'
import { tokenRoute } from './features/oidc/token.js'
import { userinfoRoute } from './features/oidc/userinfo.js'
import { onDemandRoutes } from './features/on-demand.js'
import { addAddressLimits } from './http/address-limits.js'
import { allowOrigins } from './http/cors.js'
import { addRequestFields } from './http/fastify-fields.js'
import { acceptsHtml } from './http/pages/html.js'
import { BODY_LIMIT, headersTooLarge, sendRefusal } from './http/refusals.js'
import { HEADER_LIMIT, keepRawBodies, ownHeaderBytes } from './http/request.js'
import { CONNECTION_OPTIONS } from './http/server.js'

export async function buildApp(parts: Parts, log: FastifyBaseLogger): Promise<FastifyInstance> {
  const { config } = parts
  const app = Fastify({
    loggerInstance: log,
    // Fastify's own lines hold the URL, and a client may have put a token in its query.
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: () => randomUUID(),
    bodyLimit: BODY_LIMIT,
    trustProxy: config.trustProxy.length > 0 && [...config.trustProxy],
    frameworkErrors: sendRefusal,
    ...CONNECTION_OPTIONS,
  })
  addRequestFields(app)
  app.decorate('contactUrl', config.contactUrl)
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
  // These see an app's requests, so they get no limit on headers, and no CORS: a proxy would take its 204
  // for "let it in".
  checkRoutes(app, parts)
  await app.register((scope) => addOwnRoutes(scope, parts))
  return app
}

async function addOwnRoutes(app: FastifyInstance, parts: Parts): Promise<void> {
  app.setNotFoundHandler((request) => {
    // Relative, so that it holds under a path prefix.
    const toRoot = '../'.repeat(request.url.replace(/\?.*/s, '').slice(1).split('/').length - 1)
    if (acceptsHtml(request)) request.visitor = { appUrl: `./${toRoot}auth/nostr/login` }
    throw new Refusal('not_found', `There is no ${request.method} route at this path. See /openapi.yaml.`)
  })
  app.addHook('onRequest', (request, _reply, done) =>
    done(ownHeaderBytes(request) > HEADER_LIMIT ? headersTooLarge() : undefined),
  )
  keepRawBodies(app)
  await allowOrigins(app, parts)
  await addAddressLimits(app, parts)

  loginRoute(app, parts)
  tokenRoute(app, parts)
  revokeRoute(app, parts)
  logoutRoute(app, parts)
  meRoute(app, parts)
  userinfoRoute(app, parts)
  introspectRoute(app, parts)
  verifyRoute(app, parts)
  pageRoutes(app, parts)
  authorizeRoute(app, parts)
  endSessionRoute(app, parts)
  singleSignOnRoutes(app, parts)
  discoveryRoutes(app, parts)
  healthRoutes(app, parts)
  sessionsRoutes(app, parts)
  onDemandRoutes(app, parts)
}
