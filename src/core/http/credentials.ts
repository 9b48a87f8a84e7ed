import type { FastifyRequest } from 'fastify'
import type { Credential } from '../sessions/authenticate.js'
import { readSessionCookies } from './cookies.js'

function credential(request: FastifyRequest, scheme: 'bearer' | 'basic'): string | undefined {
  const header = request.headers.authorization?.trim() ?? ''
  const value = header.slice(scheme.length + 1).trimStart()
  return header.slice(0, scheme.length + 1).toLowerCase() === `${scheme} ` && !value.includes(' ')
    ? value
    : undefined
}

export function bearerToken(request: FastifyRequest): string | undefined {
  return credential(request, 'bearer')
}

export function basicCredentials(request: FastifyRequest): { user: string; password: string } | undefined {
  const text = Buffer.from(credential(request, 'basic') ?? '', 'base64').toString()
  const colon = text.indexOf(':')
  return text ? { user: text.slice(0, Math.max(0, colon)), password: text.slice(colon + 1) } : undefined
}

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
