import { randomUUID } from 'node:crypto'
import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from 'fastify'
import { addAddressLimits } from './core/http/address-limits.js'
import { trustedProxies } from './core/http/client-address.js'
import { allowOrigins } from './core/http/cors.js'
import { addRequestFields } from './core/http/fastify-fields.js'
import { BODY_LIMIT, headersTooLarge, sendRefusal } from './core/http/refusals.js'
import { register, registerForProxy } from './core/http/register.js'
import { HEADER_LIMIT, keepRawBodies, ownHeaderBytes } from './core/http/request.js'
import type { Route } from './core/http/route.js'
import { CONNECTION_OPTIONS } from './core/http/server.js'
import { LOGIN_ROUTES } from './core/login/routes.js'
import { ACCOUNT_ROUTES } from './features/account/routes.js'
import { APP_ROUTES } from './features/apps/routes.js'
import { checkRoutes } from './features/forward-auth/check.js'
import { SINGLE_SIGN_ON_ROUTES } from './features/forward-auth/single-sign-on.js'
import { healthRoutes } from './features/health/routes.js'
import { HISTORY_ROUTES } from './features/history/routes.js'
import { INVITATION_ROUTES } from './features/joining/invitations/routes.js'
import { mendedLink } from './features/joining/links/links.js'
import { type RequestBell, requestRoute } from './features/joining/requests.js'
import { MEMBER_ROUTES } from './features/members/routes.js'
import { OIDC_ROUTES } from './features/oidc/routes.js'
import { KEYLESS_ROUTES } from './features/passkeys/keyless/routes.js'
import { PASSKEY_ROUTES } from './features/passkeys/routes.js'
import { PERSONAL_TOKEN_ROUTES } from './features/personal-tokens/routes.js'
import { SIGN_IN_PAGE_ROUTES } from './features/sign-in-page/routes.js'
import { SPREADSHEET_ROUTES } from './features/spreadsheets/routes.js'
import { acceptsHtml, routesFrom } from './pages/html.js'
import type { Theme } from './pages/theme.js'
import type { Parts } from './parts.js'
import { Refusal } from './util/errors.js'

/** Every route that the service has. */
function routeTable(parts: Parts, bell: RequestBell): Route[] {
  return [
    ...LOGIN_ROUTES,
    ...SIGN_IN_PAGE_ROUTES,
    ...checkRoutes(parts),
    ...SINGLE_SIGN_ON_ROUTES,
    ...OIDC_ROUTES,
    ...PASSKEY_ROUTES,
    ...KEYLESS_ROUTES,
    ...INVITATION_ROUTES,
    ...PERSONAL_TOKEN_ROUTES,
    ...MEMBER_ROUTES,
    ...SPREADSHEET_ROUTES,
    ...APP_ROUTES,
    ...HISTORY_ROUTES,
    requestRoute(bell),
    ...ACCOUNT_ROUTES,
    ...healthRoutes(),
  ]
}

function noSchemas(): never {
  throw new Error('A route has a schema, but no compiler is loaded.')
}

export async function buildApp(
  parts: Parts,
  theme: Theme,
  bell: RequestBell,
  log: FastifyBaseLogger,
): Promise<FastifyInstance> {
  const { config } = parts
  const app = Fastify({
    loggerInstance: log,
    // Fastify's own lines hold the URL, and a client may have put a token in its query.
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: () => randomUUID(),
    bodyLimit: BODY_LIMIT,
    // Room for an nprofile with its relays.
    routerOptions: { maxParamLength: 1000 },
    trustProxy: trustedProxies(config),
    frameworkErrors: sendRefusal,
    // No route has a schema, and Fastify's own compilers would take memory even so.
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    ...CONNECTION_OPTIONS,
  })
  addRequestFields(app)
  const name = config.appName ?? new URL(config.publicUrl).hostname
  app.decorate('site', {
    name,
    contactUrl: config.contactUrl,
    theme,
    isKeyless: (pubkey: string) => parts.policy.isKeyless(pubkey),
  })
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
  await addAddressLimits(app, parts)
  app.decorate('routeTable', routeTable(parts, bell))
  // These see an app's requests, so they get no limit on headers, and no CORS: a proxy would take its 204
  // for "let it in".
  for (const route of app.routeTable) if (route.who === 'proxy') registerForProxy(app, parts, route)
  await app.register((scope) => addOwnRoutes(scope, parts))
  return app
}

async function addOwnRoutes(app: FastifyInstance, parts: Parts): Promise<void> {
  app.setNotFoundHandler((request, reply) => {
    const mended = mendedLink(request)
    if (mended) return reply.redirect(mended, 303)
    if (acceptsHtml(request)) request.waysOn = { appUrl: `${routesFrom(request)}login` }
    throw new Refusal('not_found', `There is no ${request.method} route at this path. See /openapi.yaml.`)
  })
  app.addHook('onRequest', (request, _reply, done) =>
    done(ownHeaderBytes(request) > HEADER_LIMIT ? headersTooLarge() : undefined),
  )
  keepRawBodies(app)
  await allowOrigins(app, parts)

  for (const route of app.routeTable) if (route.who !== 'proxy') register(app, parts, route)
}
