import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { cookiesAt } from '../../http/caller.js'
import { setSessionCookie } from '../../http/cookies.js'
import { logOutcome } from '../../http/outcome-log.js'
import { agentOf, rawBody, rawQuery } from '../../http/request.js'
import { LOGIN_PATH, login } from './login.js'

export function loginRoute(app: FastifyInstance, parts: Parts): void {
  app.post(LOGIN_PATH, { onSend: logOutcome('login') }, (request, reply) =>
    login(parts, {
      authorization: request.headers.authorization,
      body: rawBody(request),
      query: rawQuery(request),
      origin: request.headers.origin,
      agent: agentOf(request),
      consultRoster:
        parts.policy.rules.guardedRoles &&
        (async (pubkey, origin) =>
          (await import('../passkeys/routes.js')).consultRoster({ parts, request, reply }, pubkey, origin)),
      readCookies: (origin) => cookiesAt(request, origin),
      setCookie: (origin, value) => setSessionCookie(reply, origin, value, parts.config.sessionTtl),
      countAddress: () => request.countAddress('ip'),
      onVerified: (pubkey) => {
        request.pubkey = pubkey
      },
    }),
  )
}
