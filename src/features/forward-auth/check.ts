// Forward auth: a proxy asks whether to let a request through.

import type { FastifyReply, FastifyRequest } from 'fastify'
import { admit, identify, notSignedIn } from '../../auth/judge.js'
import { ALL_KINDS } from '../../auth/session-kinds.js'
import { credentialsOf } from '../../http/credentials.js'
import { sendToSignInPage } from '../../http/pages/forwarding-pages.js'
import { acceptsHtml } from '../../http/pages/html.js'
import { CHALLENGES } from '../../http/refusals.js'
import type { Call, Route } from '../../http/route.js'
import { refuseForgedHeaders } from './forged-headers.js'
import type { WayToSignIn } from './original-request.js'
import { originalOrigin, wayToSignIn } from './original-request.js'

export const CHECK_ROUTES: Route[] = [
  { method: 'GET', path: 'check', who: 'user', isForProxy: true, handle: check },
  { method: 'GET', path: 'check/:role', who: 'user', isForProxy: true, handle: check },
  { method: 'GET', path: 'open', who: 'anyone', isForProxy: true, handle: open },
]

async function check({ parts, request, reply }: Call): Promise<FastifyReply> {
  const { config, policy } = parts
  const way = (): WayToSignIn => wayToSignIn(config, request, originalOrigin(config, request))
  if (acceptsHtml(request)) request.visitor = { otherKeyUrl: () => `${way().location}&another=1` }
  const origin = originalOrigin(config, request)
  refuseForgedHeaders(request)
  const user = await identify(
    parts,
    credentialsOf(request, [origin], [origin, config.tokenAudience]),
    ALL_KINDS,
  )
  if (!user) return sendToSignIn(request, reply, way())
  const { role } = request.params as { role?: string }
  const { roles } = admit(parts, user, role === undefined ? undefined : [role])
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

// A page and not a 302, which nginx would turn into a 500.
function sendToSignIn(request: FastifyRequest, reply: FastifyReply, way: WayToSignIn): FastifyReply {
  reply.header('location', way.location)
  if (!request.visitor) throw notSignedIn()
  return sendToSignInPage(
    reply.code(401).header('www-authenticate', CHALLENGES.invalid_token),
    way.link,
    way.isCut,
  )
}
