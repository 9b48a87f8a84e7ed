// The one path of every sign-in: something proves a key, it is admitted, and a session opens.

import { setSessionCookie } from '../http/cookies.js'
import { cookiesAt } from '../http/credentials.js'
import { agentOf } from '../http/request.js'
import type { RequestContext } from '../http/route.js'
import { admit } from '../sessions/admit.js'
import { authenticate } from '../sessions/authenticate.js'

import { LOGIN_KINDS } from '../sessions/kinds.js'
import type { OpenedSession } from '../sessions/sessions.js'
import { openSignIn } from '../sessions/sign-in.js'
import type { TokenAnswer } from '../tokens/token-answer.js'
import { issueTokens } from '../tokens/token-answer.js'

export interface Proof {
  pubkey: string
  /** The origin that it was given for. */
  origin: string
  /** The id of the passkey that answered. */
  passkey?: string | undefined
}

export async function admitAndOpen(call: RequestContext, proof: Proof): Promise<TokenAnswer> {
  const { parts, reply } = call
  const { pubkey, origin, passkey } = proof
  const caller = admit(
    parts,
    await authenticate(parts, { kind: 'signature', pubkey, passkey, origin }, LOGIN_KINDS),
  )
  const { aud } = parts.sessions.termsAt(origin)
  const session = parts.sessions.enabled ? await openSession(call, proof) : undefined
  if (session?.cookie) setSessionCookie(reply, origin, session.cookie, parts.config.sessionTtl)
  return issueTokens(parts, caller, { aud, sid: session?.sid, passkey }, session?.refreshToken)
}

function openSession(
  { parts, request }: RequestContext,
  { pubkey, origin, passkey }: Proof,
): Promise<OpenedSession> {
  const { sessions, config } = parts
  // A cookie only for the origin's own pages, or another site could sign a visitor in as someone else.
  if (request.headers.origin !== origin) return sessions.open(pubkey, sessions.termsAt(origin))
  const agent = agentOf(request)
  if (origin === config.publicOrigin)
    return openSignIn(parts, pubkey, cookiesAt(request, origin), { agent, passkey })
  return sessions.open(pubkey, { ...sessions.termsAt(origin), cookieOrigin: origin, agent })
}
