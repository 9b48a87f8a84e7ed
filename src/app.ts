// The one list of features, and how each attaches to the core.

import { METHODS } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { buildCoreApp } from './core/app.js'
import type { AddressLimit } from './core/http/address-limits.js'
import { BODY_LIMIT } from './core/http/refusals.js'
import { register, urlOfRoute } from './core/http/register.js'
import { describeForPage } from './features/account/describe-user.js'
import { ACCOUNT_ROUTES } from './features/account/routes.js'
import { APP_ROUTES } from './features/apps/routes.js'
import { CLIENT_SCRIPT } from './features/client-script.js'
import { checkRoutes } from './features/forward-auth/check.js'
import { SINGLE_SIGN_ON_ROUTES } from './features/forward-auth/single-sign-on.js'
import { watchKeyAgreement } from './features/health/key-agreement.js'
import { healthRoutes } from './features/health/routes.js'
import { HISTORY_ROUTES } from './features/history/routes.js'
import { startHistory } from './features/history/setup.js'
import { startJoining } from './features/joining/setup.js'
import { watchEnds } from './features/members/ends.js'
import { MEMBER_ROUTES } from './features/members/routes.js'
import { OIDC_ROUTES, oidcExtensions, startBackChannel } from './features/oidc/routes.js'
import { askForPasskey } from './features/passkeys/after-signature.js'
import { KEYLESS_ROUTES } from './features/passkeys/keyless/routes.js'
import { PASSKEY_ROUTES } from './features/passkeys/routes.js'
import { introspectPersonalToken } from './features/personal-tokens/introspect.js'
import { PERSONAL_TOKEN_ROUTES } from './features/personal-tokens/routes.js'
import { forgetUses } from './features/personal-tokens/uses.js'
import { SIGN_IN_PAGE_ROUTES } from './features/sign-in-page/routes.js'
import { SPREADSHEET_ROUTES } from './features/spreadsheets/routes.js'
import { passGate } from './gate.js'
import { PASSKEY_REQUESTS } from './limits.js'
import { addSite, sendRefusalOrPage } from './pages/site.js'
import type { Theme } from './pages/theme.js'
import type { Parts } from './parts.js'
import { signOutEverywhere } from './roster/changes/sign-out.js'
import type { Route } from './route.js'

export async function buildApp(
  parts: Parts,
  theme: Theme,
): Promise<{ app: FastifyInstance; closeFeatures(): Promise<void> }> {
  const { config, policy } = parts
  await startHistory(parts)
  startBackChannel(parts)
  watchEnds(parts)
  watchKeyAgreement(parts)
  parts.watch.lost.on((loss) => forgetUses(parts, loss))
  const joining = startJoining(parts)
  const routes = [
    CLIENT_SCRIPT,
    ...SIGN_IN_PAGE_ROUTES,
    ...checkRoutes(parts),
    ...SINGLE_SIGN_ON_ROUTES,
    ...OIDC_ROUTES,
    ...PASSKEY_ROUTES,
    ...KEYLESS_ROUTES,
    ...joining.routes,
    ...PERSONAL_TOKEN_ROUTES,
    ...MEMBER_ROUTES,
    ...SPREADSHEET_ROUTES,
    ...APP_ROUTES,
    ...HISTORY_ROUTES,
    ...ACCOUNT_ROUTES,
    ...healthRoutes(),
  ]

  const { app, api } = await buildCoreApp(parts, {
    ...oidcExtensions(parts),
    afterSignature: (call, proof) => askForPasskey({ ...call, parts, caller: undefined }, proof),
    describeUser: (user) => describeForPage(parts, user),
    introspectPersonalToken: (token) => introspectPersonalToken(parts, token),
    signOutEverywhere: (pubkey) => signOutEverywhere(parts, { kind: 'user', pubkey }, pubkey),
    sendRefusal: sendRefusalOrPage,
  })
  addSite([app, api], {
    name: config.appName ?? new URL(config.publicUrl).hostname,
    contactUrl: config.contactUrl,
    theme,
    isKeyless: (pubkey) => policy.isKeyless(pubkey),
  })
  for (const route of routes)
    route.who === 'proxy' ? addProxyRoute(app, parts, route) : addRoute(api, parts, route)
  app.routeTable.push(...routes)
  return { app, closeFeatures: joining.close }
}

function addRoute(api: FastifyInstance, parts: Parts, route: Route): void {
  async function handler(request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
    if (route.limit) await request.countAddress(limitOf(route.limit, parts, request))
    // A page passes the gate itself, once it knows which button was pressed.
    const caller = route.buttons ? undefined : await passGate(parts, request, route)
    return route.handle({ parts, request, reply, caller } as never)
  }
  async function answerWithPages(request: FastifyRequest): Promise<void> {
    request.waysOn = {}
  }
  async function passGateIfLarge(request: FastifyRequest): Promise<void> {
    const { 'content-length': length = 0, 'transfer-encoding': isStreamed } = request.headers
    if (isStreamed || Number(length) > BODY_LIMIT) await passGate(parts, request, route)
  }
  register(api, route, handler, {
    onRequest: route.refusals === 'page' ? answerWithPages : [],
    ...(route.bodyLimit && { bodyLimit: route.bodyLimit, preParsing: passGateIfLarge }),
  })
}

function limitOf(limit: NonNullable<Route['limit']>, parts: Parts, request: FastifyRequest): AddressLimit {
  try {
    return typeof limit === 'function' ? limit(parts, request) : limit
  } catch {
    return PASSKEY_REQUESTS
  }
}

/** These see an app's requests, so they get no limit on headers, and no CORS: a proxy would take its 204 for "let it in". */
function addProxyRoute(app: FastifyInstance, parts: Parts, route: Route): void {
  for (const method of METHODS) if (!app.supportedMethods.includes(method)) app.addHttpMethod(method)
  const handler = (request: FastifyRequest, reply: FastifyReply): Promise<unknown> =>
    route.handle({ parts, request, reply, caller: undefined } as never) as Promise<unknown>
  app.all(urlOfRoute(route), {
    // Answers before the body is read. A proxy may announce one that it never sends.
    onRequest: handler,
    // They log nothing, so they are spared a logger for each request.
    childLoggerFactory: (logger) => logger,
    handler,
  })
}
