import type { FastifyRequest } from 'fastify'
import { findLiveToken } from '../auth/identify.js'
import type { Parts } from '../auth/parts.js'
import type { Session } from '../auth/sessions.js'
import { Refusal } from '../errors.js'
import type { AccessClaims } from '../tokens/access-tokens.js'
import { readSessionCookies } from './cookies.js'
import { bearerToken } from './credentials.js'

export interface User {
  pubkey: string
  /** There is none while sessions are off. */
  session: Session | undefined
  /** Set if the user came by that origin's cookie, and not by a token. */
  cookieOrigin?: string
}

/** By a Bearer token that `accepts` takes, or else by one of the origins' cookies. */
export async function findUser(
  parts: Pick<Parts, 'tokens' | 'sessions'>,
  request: FastifyRequest,
  cookieOrigins: readonly string[],
  accepts = (claims: AccessClaims): boolean => !claims.client_id,
): Promise<User | undefined> {
  const token = bearerToken(request)
  const live = token ? await findLiveToken(parts, token) : undefined
  if (live && accepts(live.claims)) return { pubkey: live.claims.sub, session: live.session }
  // Even after a token that is not ours: a protected app may use Bearer tokens of its own.
  for (const cookieOrigin of cookieOrigins) {
    const session = await findCookieSession(parts, request, cookieOrigin)
    if (session) return { pubkey: session.pubkey, session, cookieOrigin }
  }
  return undefined
}

export function findCookieSession(
  { sessions }: Pick<Parts, 'sessions'>,
  request: FastifyRequest,
  origin: string,
): Promise<Session | undefined> {
  return sessions.findByCookie(readSessionCookies(request, origin), origin)
}

export function notSignedIn(advice = ''): Refusal {
  return new Refusal(
    'invalid_token',
    `There is no access token or cookie that is good here: it is missing, has expired, is for another site, or its session has ended. Refresh the token, or sign in.${advice}`,
  )
}
