// Forward auth: a proxy asks whether to let a request through.

import type { FastifyReply } from 'fastify'
import type { Caller, HolderKind } from '../../auth/judge.js'
import { admit, identify, notSignedIn } from '../../auth/judge.js'
import { ALL_KINDS } from '../../auth/session-kinds.js'
import { ERROR_STATUS, Refusal } from '../../errors.js'
import { routeNear } from '../../http/addresses.js'
import { bearerToken, credentialsOf, personalTokenOf } from '../../http/credentials.js'
import { sendToSignInPage } from '../../http/pages/forwarding-pages.js'
import { acceptsHtml } from '../../http/pages/html.js'
import { CHALLENGES } from '../../http/refusals.js'
import type { Call, Route } from '../../http/route.js'
import type { Roles } from '../../policy/policy.js'
import { quote } from '../../text.js'
import { refuseForgedHeaders } from './forged-headers.js'
import type { WayToSignIn } from './original-request.js'
import { originalOrigin, wayToSignIn } from './original-request.js'
import { admitPersonalToken, mayBeBrowser } from './personal-token.js'

export const CHECK_ROUTES: Route[] = [
  { method: 'GET', path: 'check', who: 'user', isForProxy: true, handle: check },
  { method: 'GET', path: 'check/:role', who: 'user', isForProxy: true, handle: check },
  { method: 'GET', path: 'open', who: 'anyone', isForProxy: true, handle: open },
]

async function check(call: Call): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { config, policy } = parts
  const way = (): WayToSignIn => wayToSignIn(config, request, originalOrigin(config, request))
  if (acceptsHtml(request)) request.visitor = { otherKeyUrl: () => `${way().location}&another=1` }
  const origin = originalOrigin(config, request)
  refuseForgedHeaders(request)
  const { role } = request.params as { role?: string }
  const needed = role === undefined ? undefined : [role]
  const user = await admitCaller(call, origin, needed).catch((error) => {
    if (error instanceof Refusal && ERROR_STATUS[error.code] === 401) offerWaysIn(call, way())
    throw error
  })
  if (!user) return sendToSignIn(call, origin, way())
  const { roles } = user
  const { npub, username, email } = policy.identityOf(user.pubkey)
  // Always all five: some versions of Caddy pass on a client's header where the answer lacks it.
  const identity = {
    'x-auth-pubkey': user.pubkey,
    'x-auth-npub': npub,
    'x-auth-roles': roles.join(),
    'x-auth-username': username,
    'x-auth-email': email,
  }
  return reply.headers(identity).send()
}

/** For a path that is open to all, where a client must still not name itself. */
async function open({ request, reply }: Call): Promise<FastifyReply> {
  refuseForgedHeaders(request, true)
  return reply.send()
}

/** Undefined for a visitor who is not signed in. A personal token that is sent decides alone. */
async function admitCaller(
  { parts, request }: Call,
  origin: string,
  needed: Roles | undefined,
): Promise<Caller<HolderKind> | undefined> {
  const token = parts.policy.rules.tokenRoles && personalTokenOf(request)
  if (token) return admitPersonalToken(parts, token, origin, needed)
  const user = await identify(
    parts,
    credentialsOf(request, [origin], [origin, parts.config.tokenAudience]),
    ALL_KINDS,
  )
  return user && admit(parts, user, needed)
}

/** The headers of a 401. They are one, since nginx passes on only the first. */
function offerWaysIn({ parts, request, reply }: Call, way: WayToSignIn): void {
  // git sends its password only when it is asked, and a browser would show a dialog.
  const asksForPassword = parts.policy.rules.tokenRoles && !mayBeBrowser(request)
  const schemes = [asksForPassword && 'Basic realm="Personal token"', CHALLENGES.invalid_token]
  reply.headers({ location: way.location, 'www-authenticate': schemes.filter(Boolean).join(', ') })
}

// A page and not a 302, which nginx would turn into a 500.
async function sendToSignIn(call: Call, origin: string, way: WayToSignIn): Promise<FastifyReply> {
  offerWaysIn(call, way)
  if (!call.request.visitor) throw await whyNotSignedIn(call, origin)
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
