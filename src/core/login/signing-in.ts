// The one path of every sign-in: something proves a key, it is admitted, and a session opens.

import { setSessionCookie } from '../http/cookies.js'
import { cookiesAt } from '../http/credentials.js'
import { agentOf } from '../http/request.js'
import type { RequestContext } from '../http/route.js'
import { admitToResource } from '../sessions/admit.js'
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
  /** The audience that it asks for, if not the default. */
  resource?: string | undefined
}

export async function admitAndOpen(call: RequestContext, proof: Proof): Promise<TokenAnswer> {
  const { parts, reply } = call
  const { pubkey, origin, passkey, resource } = proof
  const verdict = await authenticate(parts, { kind: 'login', pubkey, passkey, origin }, LOGIN_KINDS)
  const caller = admitToResource(parts, verdict, resource)
  const aud = resource ?? parts.sessions.termsAt(origin).aud
  const session = parts.sessions.enabled ? await openSession(call, proof) : undefined
  if (session?.cookie) setSessionCookie(reply, origin, session.cookie, parts.config.sessionTtl)
  return issueTokens(parts, caller, { aud, sid: session?.sid, origin, passkey }, session?.refreshToken)
}

function openSession(
  { parts, request }: RequestContext,
  { pubkey, origin, passkey, resource }: Proof,
): Promise<OpenedSession> {
  const { sessions, config } = parts
  const terms = { ...sessions.termsAt(origin), resource }
  // A cookie only for the origin's own pages, or another site could sign a visitor in as someone else.
  if (request.headers.origin !== origin) return sessions.open(pubkey, terms)
  const agent = agentOf(request)
  if (origin === config.publicOrigin)
    return openSignIn(parts, pubkey, cookiesAt(request, origin), { agent, passkey, resource })
  return sessions.open(pubkey, { ...terms, cookieOrigin: origin, agent })
}
