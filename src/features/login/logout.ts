import type { FastifyInstance } from 'fastify'
import { identify, notSignedIn } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { USER_KINDS } from '../../auth/session-kinds.js'
import { browserOf, everything } from '../../auth/sessions.js'
import { credentialsOf } from '../../http/caller.js'
import { setSessionCookie } from '../../http/cookies.js'
import { logOutcome } from '../../http/outcome-log.js'
import { Parameters } from '../../http/parameters.js'

export function logoutRoute(app: FastifyInstance, parts: Parts): void {
  app.post('/auth/nostr/logout', { onSend: logOutcome('logout') }, async (request, reply) => {
    // A cookie counts only from its own origin, so that no other site can sign a visitor out.
    const origins = parts.config.origins.filter((origin) => origin === request.headers.origin)
    const user = await identify(parts, credentialsOf(request, origins), USER_KINDS)
    if (!user) throw notSignedIn(' Logout by cookie also needs the Origin header of the site that set it.')
    const { pubkey, session, credential } = user
    request.pubkey = pubkey
    if (new Parameters(request).flag('everywhere')) await parts.sessions.end(pubkey, everything)
    else if (session) await parts.sessions.end(pubkey, browserOf(session))
    if (credential.kind === 'cookie') setSessionCookie(reply, credential.origin, '', 0)
    return reply.code(204).send()
  })
}
