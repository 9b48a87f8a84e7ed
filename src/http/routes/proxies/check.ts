import { METHODS } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { Refusal } from '../../../errors.js'
import { toNpub } from '../../../nostr/nip19.js'
import { quote } from '../../../text.js'
import { findUser, notSignedIn } from '../../credentials.js'
import { escapeHtml, PAGE_HEADERS } from '../../html.js'
import { CHALLENGES } from '../../refusals.js'
import { originalOrigin, signInUrl } from './original-request.js'

/** Forward auth: a proxy asks whether to let a request through. */
export function checkRoutes(
  app: FastifyInstance,
  parts: Pick<Parts, 'config' | 'tokens' | 'sessions' | 'policy'>,
): void {
  const { config, policy } = parts

  async function check(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const origin = originalOrigin(config, request)
    refuseIdentityHeaders(request)
    const user = await findUser(parts, request, [origin], [origin, config.tokenAudience])
    if (!user) return sendToSignIn(request, reply, signInUrl(config, request, origin))
    const roles = policy.admit(user.pubkey)
    const { role } = request.params as { role?: string }
    if (role !== undefined && !roles.includes(role)) {
      throw new Refusal(
        'access_denied',
        `This page needs the role ${quote(role)}. Ask the site's owner for it.`,
      )
    }
    const identity = {
      'x-auth-pubkey': user.pubkey,
      'x-auth-npub': toNpub(user.pubkey),
      'x-auth-roles': roles.join(),
    }
    return reply.headers(identity).send()
  }

  for (const method of METHODS) if (!app.supportedMethods.includes(method)) app.addHttpMethod(method)
  for (const url of ['/auth/nostr/check', '/auth/nostr/check/:role']) {
    app.all(url, {
      // The CORS plugin answers OPTIONS with 204, which a proxy would take for "let it in".
      config: { cors: false },
      // Answers before the body is read. A proxy may announce one that it never sends.
      onRequest: check,
      handler: check,
    })
  }
}

/** For a proxy that, like nginx, cannot remove headers by a pattern. */
function refuseIdentityHeaders({ headers }: FastifyRequest): void {
  if (!headers['x-refuse-auth-headers']) return
  const name = Object.keys(headers).find((header) => /^x[-_]auth[-_]/.test(header))
  if (name)
    throw new Refusal('access_denied', `A client may not send the header ${quote(name)}. Leave it out.`)
}

// A page and not a 302, which nginx would turn into a 500.
function sendToSignIn(request: FastifyRequest, reply: FastifyReply, url: string): FastifyReply {
  reply.header('location', url)
  if (!/\btext\/html\b/i.test(request.headers.accept ?? '')) throw notSignedIn()
  const href = escapeHtml(url)
  return reply
    .code(401)
    .headers({ ...PAGE_HEADERS, 'www-authenticate': CHALLENGES.invalid_token })
    .send(
      `<!doctype html><meta name="color-scheme" content="light dark"><meta http-equiv="refresh" content="0; url=${href}"><title>Sign in</title><a href="${href}">Sign in to continue</a>`,
    )
}
