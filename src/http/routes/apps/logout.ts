import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { setSessionCookie } from '../../cookies.js'
import { logOutcome } from '../../outcome-log.js'
import { Parameters } from '../../parameters.js'
import { findUser, notSignedIn } from '../../user.js'

/** The access policy is not asked: someone who is blocked may still sign out. */
export function logoutRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'config' | 'tokens' | 'sessions'>,
): void {
  app.post('/auth/nostr/logout', { onSend: logOutcome('logout') }, async (request, reply) => {
    // A cookie counts only from its own origin, so that no other site can sign a visitor out.
    const user = await findUser(
      parts,
      request,
      parts.config.origins.filter((origin) => origin === request.headers.origin),
    )
    if (!user) throw notSignedIn(' Logout by cookie also needs the Origin header of the site that set it.')
    const { pubkey, session, cookieOrigin } = user
    request.pubkey = pubkey
    if (new Parameters(request).flag('everywhere')) await parts.sessions.endAll(pubkey)
    else if (session) await parts.sessions.signOut(session)
    if (cookieOrigin) setSessionCookie(reply, cookieOrigin, '', 0)
    return reply.code(204).send()
  })
}
