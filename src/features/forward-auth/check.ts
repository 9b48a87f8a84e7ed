// Forward auth: a proxy asks whether to let a request through.

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Identity } from '../../access/identity.js'
import { identityOf } from '../../access/identity.js'
import type { Roles } from '../../core/access.js'
import { credentialsOf } from '../../core/http/credentials.js'
import { HTTP_AUTH_KIND } from '../../core/nip98/event.js'
import { admitTo } from '../../core/sessions/admit.js'
import type { Caller, HolderKind } from '../../core/sessions/authenticate.js'
import { firstAuthenticated } from '../../core/sessions/authenticate.js'
import { API_KINDS } from '../../core/sessions/kinds.js'
import { acceptsHtml } from '../../pages/html.js'
import type { Parts } from '../../parts.js'
import type { Call, Route } from '../../route.js'
import { ERROR_STATUS, Refusal } from '../../util/errors.js'
import { refuseForgedHeaders } from './forged-headers.js'
import { IdentityJwts } from './identity-jwt.js'
import { originalOrigin, wayToSignIn } from './original-request.js'
import { admitPersonalToken, personalTokenOf } from './personal-token.js'
import { refusalLog } from './refusal-log.js'
import { admitSignedRequest, eventOf } from './signed-request.js'
import { answerWithPages, offerWaysIn, sendToSignIn } from './ways-in.js'

export function checkRoutes(parts: Parts): Route[] {
  const jwts = parts.config.forwardJwt ? new IdentityJwts(parts) : undefined
  const logRefusal = refusalLog(parts)
  const routes = Object.entries({ check: false, 'check-signed': true }).flatMap(([name, takesSigned]) =>
    [name, `${name}/:role`].map(
      (path): Route => ({
        method: 'GET',
        path,
        who: 'proxy',
        handle: (call: Call) => check(call, takesSigned, jwts, logRefusal),
      }),
    ),
  )
  return [...routes, { method: 'GET', path: 'open', who: 'proxy', handle: open }]
}

async function check(
  call: Call,
  takesSigned: boolean,
  jwts: IdentityJwts | undefined,
  logRefusal: ReturnType<typeof refusalLog>,
): Promise<FastifyReply> {
  const { parts, request } = call
  const { config } = parts
  if (acceptsHtml(request)) answerWithPages(call)
  const origin = originalOrigin(parts.apps.addresses, request)
  refuseForgedHeaders(config, request)

  let user: Caller<HolderKind> | undefined
  try {
    user = await findCaller(call, origin, takesSigned)
  } catch (error) {
    const isUnauthorized = error instanceof Refusal && ERROR_STATUS[error.code] === 401
    if (error instanceof Refusal) logRefusal(origin, error)
    if (isUnauthorized) offerWaysIn(call, wayToSignIn(parts.apps.addresses, request, origin), takesSigned)
    throw error
  }
  if (!user) {
    const way = wayToSignIn(parts.apps.addresses, request, origin)
    offerWaysIn(call, way, takesSigned)
    return sendToSignIn(call, origin, way)
  }

  keepEarlierRefusal(request)
  const identity = identityOf(parts.policy, user.pubkey)
  const jwt = jwts?.for(origin, user, identity) ?? ''
  return sendIdentity(call.reply, user, identity, typeof jwt === 'string' ? jwt : await jwt)
}

/** Undefined if nobody is signed in. A personal token decides alone, and so does a signed request. */
async function findCaller(
  call: Call,
  origin: string,
  takesSigned: boolean,
): Promise<Caller<HolderKind> | undefined> {
  const { parts, request } = call
  const needed = rolesAskedFor(request)
  const token = parts.policy.rules.tokenRoles && personalTokenOf(request)
  if (token) return admitPersonalToken(parts, token, origin, needed)
  const event = takesSigned ? eventOf(request) : undefined
  if (event?.kind === HTTP_AUTH_KIND) return admitSignedRequest(call, event, origin, needed)
  const credentials = credentialsOf(request, [origin], [origin, parts.config.tokenAudience])
  const found = await firstAuthenticated(parts, credentials, API_KINDS)
  if (found) return admitTo(parts, found, origin, needed)
  // An event of another kind, such as Blossom's, is the app's business. With nothing else, its refusal says what is wrong.
  return event && admitSignedRequest(call, event, origin, needed)
}

/** A plus joins several, and the user needs them all. So a proxy can ask for a site's role and a path's. */
function rolesAskedFor({ params, headers }: FastifyRequest): Roles {
  const texts = [(params as { role?: string }).role, headers['x-required-role']]
  return texts.flatMap((text) => {
    if (text === undefined) return []
    const roles = String(text).split('+').filter(Boolean)
    // Nobody has a role that is empty, so a proxy that has lost its value lets nobody in.
    return roles.length > 0 ? roles : [String(text)]
  })
}

/** After a refusal nginx asks again only for its text, and shows this answer to the client. */
function keepEarlierRefusal({ headers }: FastifyRequest): void {
  const earlier = headers['x-earlier-status']
  if (earlier && !String(earlier).endsWith('200'))
    throw new Refusal(
      'unavailable',
      'The request was refused a moment ago. Send it again, and if it is signed, sign it anew.',
    )
}

/** Always all six headers: some versions of Caddy give the app a value of their own where the answer lacks one. */
function sendIdentity(
  reply: FastifyReply,
  user: Caller<HolderKind>,
  identity: Identity,
  jwt: string,
): FastifyReply {
  return reply
    .headers({
      'x-auth-pubkey': user.pubkey,
      'x-auth-npub': identity.npub,
      'x-auth-roles': user.roles.join(),
      'x-auth-username': identity.username,
      'x-auth-email': identity.email,
      'x-auth-jwt': jwt,
    })
    .send()
}

/** For a path that is open to all, where a client must still not name itself. */
async function open({ parts, request, reply }: Call): Promise<FastifyReply> {
  refuseForgedHeaders(parts.config, request, true)
  return reply.send()
}
