import type { FastifyInstance } from 'fastify'
import { admit, identify } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { USER_KINDS } from '../../auth/session-kinds.js'
import { issueTokens } from '../../auth/token-answer.js'
import { credentialsOf } from '../../http/caller.js'
import { parseUrl } from '../../text.js'

export function meRoute(app: FastifyInstance, parts: Parts): void {
  app.get('/auth/nostr/me', async (request) => {
    // A browser sends the cookies of all the host's ports, so a page gets only its own origin's.
    const page = request.headers.origin ?? parseUrl(request.headers.referer ?? '')?.origin
    const origins = parts.config.origins.filter((origin) => !page || origin === page)
    const user = await identify(parts, credentialsOf(request, origins), USER_KINDS)
    const { pubkey, session, credential, roles } = admit(parts, user)
    // Never for a Bearer token, which could then renew itself without the refresh token.
    const tokens =
      credential.kind === 'cookie' && session
        ? await issueTokens(parts, {
            pubkey,
            sid: session.sid,
            aud: session.record.aud,
            roles,
            passkey: session.record.passkey,
          })
        : undefined
    const { npub, name = parts.profiles.peek(pubkey)?.name } = parts.policy.identityOf(pubkey)
    const is_manager = parts.policy.isManager(pubkey) || undefined
    return { pubkey, npub, name, roles, is_manager, access_token: tokens?.access_token }
  })
}
