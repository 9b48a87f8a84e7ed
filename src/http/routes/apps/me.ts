import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'
import { issueTokens } from '../../../auth/token-answer.js'
import { findUser, notSignedIn } from '../../user.js'

export function meRoute(
  app: FastifyInstance,
  parts: Pick<Parts, 'config' | 'tokens' | 'sessions' | 'policy' | 'profiles'>,
): void {
  app.get('/auth/nostr/me', async (request) => {
    // A browser sends the cookies of all the host's ports, so a page gets only its own origin's.
    const page = request.headers.origin ?? URL.parse(request.headers.referer ?? '')?.origin
    const user = await findUser(
      parts,
      request,
      parts.config.origins.filter((origin) => !page || origin === page),
    )
    if (!user) throw notSignedIn()
    const { pubkey, session, cookieOrigin } = user
    const roles = parts.policy.admit(pubkey)
    // Never for a Bearer token, which could then renew itself without the refresh token.
    const tokens =
      cookieOrigin && session
        ? await issueTokens(parts, { pubkey, sid: session.sid, aud: session.record.aud, roles })
        : undefined
    const { npub, name = parts.profiles.peek(pubkey)?.name } = parts.policy.identityOf(pubkey)
    return { pubkey, npub, name, roles, access_token: tokens?.access_token }
  })
}
