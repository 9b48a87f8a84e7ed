import { METHODS } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { admit, identify, notSignedIn } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { ALL_KINDS } from '../../auth/session-kinds.js'
import { credentialsOf } from '../../http/caller.js'
import { sendToSignInPage } from '../../http/pages/forwarding-pages.js'
import { acceptsHtml } from '../../http/pages/html.js'
import { CHALLENGES } from '../../http/refusals.js'
import { refuseForgedHeaders } from './forged-headers.js'
import { originalOrigin, type WayToSignIn, wayToSignIn } from './original-request.js'

/** Forward auth: a proxy asks whether to let a request through. */
export function checkRoutes(app: FastifyInstance, parts: Parts): void {
  const { config, policy } = parts

  async function check(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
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
  async function open(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    refuseForgedHeaders(request, true)
    return reply.send()
  }

  for (const method of METHODS) if (!app.supportedMethods.includes(method)) app.addHttpMethod(method)
  for (const [route, handler] of Object.entries({ check, 'check/:role': check, open })) {
    app.all(`/auth/nostr/${route}`, {
      // Answers before the body is read. A proxy may announce one that it never sends.
      onRequest: handler,
      // They log nothing, so they are spared a logger for each request.
      childLoggerFactory: (logger) => logger,
      handler,
    })
  }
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
