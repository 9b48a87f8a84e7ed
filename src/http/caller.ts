// Gathers the credentials that a request carries, for judge.ts.
import type { FastifyRequest } from 'fastify'
import { type Credential, identify, type Verdict } from '../auth/judge.js'
import type { Parts } from '../auth/parts.js'
import { USER_KINDS } from '../auth/session-kinds.js'
import { readSessionCookies } from './cookies.js'
import { bearerToken } from './credentials.js'

export function cookiesAt(request: FastifyRequest, origin: string): Credential[] {
  return readSessionCookies(request, origin).map((value) => ({ kind: 'cookie', value, origin }))
}

/** The Bearer token, then the cookies: a protected app may use Bearer tokens of its own. */
export function credentialsOf(
  request: FastifyRequest,
  cookieOrigins: readonly string[],
  audiences?: readonly (string | undefined)[],
): Credential[] {
  const token = bearerToken(request)
  const credentials: Credential[] = token ? [{ kind: 'access token', token, audiences }] : []
  for (const origin of cookieOrigins) credentials.push(...cookiesAt(request, origin))
  return credentials
}

/** Who holds this origin's cookie. */
export function findVisitor(
  parts: Parts,
  request: FastifyRequest,
  origin: string,
): Promise<Verdict | undefined> {
  return identify(parts, cookiesAt(request, origin), USER_KINDS)
}

/** Who holds the sign-in cookie at PUBLIC_URL. */
export function findSignIn(parts: Parts, request: FastifyRequest): Promise<Verdict<'sign-in'> | undefined> {
  return identify(parts, cookiesAt(request, parts.config.publicOrigin), ['sign-in'])
}
