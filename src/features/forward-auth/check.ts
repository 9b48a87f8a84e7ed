// Forward auth: a proxy asks whether to let a request through.

import type { FastifyReply } from 'fastify'
import type { Caller, HolderKind } from '../../auth/judge.js'
import { admit, identify, notSignedIn } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { ALL_KINDS } from '../../auth/session-kinds.js'
import { ERROR_STATUS, Refusal } from '../../errors.js'
import { routeNear } from '../../http/addresses.js'
import { bearerToken, credentialsOf, personalTokenOf } from '../../http/credentials.js'
import { sendToSignInPage } from '../../http/pages/forwarding-pages.js'
import { acceptsHtml } from '../../http/pages/html.js'
import { CHALLENGES } from '../../http/refusals.js'
import type { Call, Route } from '../../http/route.js'
import { identityOf } from '../../policy/identity.js'
import { quote } from '../../text.js'
import { refuseForgedHeaders } from './forged-headers.js'
import { IdentityJwts } from './identity-jwt.js'
import type { WayToSignIn } from './original-request.js'
import { originalOrigin, routesAtApp, wayToSignIn } from './original-request.js'
import { admitPersonalToken, mayBeBrowser } from './personal-token.js'
import { admitSignedRequest, isSigned } from './signed-request.js'

export function checkRoutes(parts: Parts): Route[] {
  const jwts = parts.config.forwardJwt ? new IdentityJwts(parts) : undefined
  const routes = Object.entries({ check: false, 'check-signed': true }).flatMap(([name, takesSigned]) =>
    [name, `${name}/:role`].map(
      (path): Route => ({
        method: 'GET',
        path,
        who: 'user',
        isForProxy: true,
        handle: (call: Call) => check(call, takesSigned, jwts),
      }),
    ),
  )
  return [...routes, { method: 'GET', path: 'open', who: 'anyone', isForProxy: true, handle: open }]
}

async function check(
  call: Call,
  takesSigned: boolean,
  jwts: IdentityJwts | undefined,
): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { config, policy } = parts
  const way = (): WayToSignIn => wayToSignIn(config, request, originalOrigin(config, request))
  if (acceptsHtml(request))
    request.waysOn = {
      otherKeyUrl: () => `${way().location}&another=1`,
      routes: () => routesAtApp(config, request),
    }
  const origin = originalOrigin(config, request)
  refuseForgedHeaders(config, request)
  const { role } = request.params as { role?: string }
  const needed = role === undefined ? undefined : [role]
  let user: Caller<HolderKind> | undefined
  try {
    // A signed request decides alone, and so does a personal token.
    const token = policy.rules.tokenRoles && personalTokenOf(request)
    if (takesSigned && isSigned(request)) user = await admitSignedRequest(call, origin, needed)
    else if (token) user = await admitPersonalToken(parts, token, origin, needed)
    else {
      const found = await identify(
        parts,
        credentialsOf(request, [origin], [origin, config.tokenAudience]),
        ALL_KINDS,
      )
      user = found && admit(parts, found, needed)
    }
  } catch (error) {
    if (error instanceof Refusal && ERROR_STATUS[error.code] === 401) offerWaysIn(call, way(), takesSigned)
    throw error
  }
  if (!user) {
    const wayIn = way()
    offerWaysIn(call, wayIn, takesSigned)
    return sendToSignIn(call, origin, wayIn)
  }
  // After a refusal nginx asks again only for its text, and shows this answer to the client.
  const earlier = request.headers['x-earlier-status']
  if (earlier && !String(earlier).endsWith('200'))
    throw new Refusal(
      'unavailable',
      'The request was refused a moment ago. Send it again, and if it is signed, sign it anew.',
    )
  const identity = identityOf(policy, user.pubkey)
  const jwt = jwts?.for(origin, user, identity) ?? ''
  // Always all six: some versions of Caddy give the app a value of their own where the answer lacks one.
  return reply
    .headers({
      'x-auth-pubkey': user.pubkey,
      'x-auth-npub': identity.npub,
      'x-auth-roles': user.roles.join(),
      'x-auth-username': identity.username,
      'x-auth-email': identity.email,
      'x-auth-jwt': typeof jwt === 'string' ? jwt : await jwt,
    })
    .send()
}

/** For a path that is open to all, where a client must still not name itself. */
async function open({ parts, request, reply }: Call): Promise<FastifyReply> {
  refuseForgedHeaders(parts.config, request, true)
  return reply.send()
}

/** The headers of a 401. They are one, since nginx passes on only the first. */
function offerWaysIn({ parts, request, reply }: Call, way: WayToSignIn, takesSigned: boolean): void {
  // git sends its password only when it is asked, and a browser would show a dialog.
  const asksForPassword = parts.policy.rules.tokenRoles && !mayBeBrowser(request)
  const schemes = [
    asksForPassword && 'Basic realm="Personal token"',
    takesSigned && 'Nostr',
    CHALLENGES.invalid_token,
  ]
  reply.headers({ location: way.location, 'www-authenticate': schemes.filter(Boolean).join(', ') })
}

// A page and not a 302, which nginx would turn into a 500.
async function sendToSignIn(call: Call, origin: string, way: WayToSignIn): Promise<FastifyReply> {
  if (!call.request.waysOn) throw await whyNotSignedIn(call, origin)
  return sendToSignInPage(call.reply.code(401), way.link, way.isCut)
}

async function whyNotSignedIn({ parts, request }: Call, origin: string): Promise<Refusal> {
  if (personalTokenOf(request))
    return new Refusal(
      'invalid_token',
      'Personal tokens are off, because the access file has no personal_token_roles line.',
    )
  const token = bearerToken(request)
  const aud = token && (await parts.tokens.read(token))?.aud
  if (!aud || aud === origin || aud === parts.config.tokenAudience) return notSignedIn()
  return new Refusal(
    'invalid_token',
    `This access token is for another app, ${quote(aud)}. For this one, sign in at ${routeNear(parts.config, `${origin}/`, 'login')}`,
  )
}
