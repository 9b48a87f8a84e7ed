import type { FastifyInstance } from 'fastify'
import { identify, judge, notSignedIn } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { ALL_KINDS, USER_KINDS } from '../../auth/session-kinds.js'
import { browserOf, everything, only } from '../../auth/sessions.js'
import { Refusal } from '../../errors.js'
import { credentialsOf } from '../../http/caller.js'
import { setSessionCookie } from '../../http/cookies.js'
import { identifyClient, requireClient } from '../../http/credentials.js'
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

/** RFC 7009: a token that is unknown gets 200 too. One that is ours ends its session, even if it has expired. */
export function revokeRoute(app: FastifyInstance, parts: Parts): void {
  app.post(
    '/auth/nostr/revoke',
    { config: { isOAuth: true }, onSend: logOutcome('revoke') },
    async (request) => {
      const parameters = new Parameters(request)
      const claimant = await identifyClient(parts, request, parameters)
      const token = parameters.required('token')
      const kind = token.includes('.') ? 'access token' : 'refresh token'
      const { session, client: owner } = (await judge(parts, { kind, token }, ALL_KINDS)) ?? {}
      if (!session) return {}
      request.pubkey = session.pubkey
      // A public client has nothing to prove itself with.
      const mustProve = owner && (owner.secret || claimant.claimsToBeClient)
      if (mustProve && requireClient(claimant).id !== owner.id)
        throw new Refusal('invalid_grant', "The token is another client's.")
      await parts.sessions.end(session.pubkey, only(session.sid))
      return {}
    },
  )
}
