import { unescape as percentDecode } from 'node:querystring'
import type { FastifyRequest } from 'fastify'
import { isApiKey } from '../auth/api-keys.js'
import { liveClaims } from '../auth/identify.js'
import type { Parts } from '../auth/parts.js'
import { Refusal } from '../errors.js'
import { readSessionCookies } from './cookies.js'
import type { Parameters } from './parameters.js'

function credential(request: FastifyRequest, scheme: 'bearer' | 'basic'): string | undefined {
  const [, given, value] = /^(\w+) +(\S+)$/.exec(request.headers.authorization?.trim() ?? '') ?? []
  return given?.toLowerCase() === scheme ? value : undefined
}

export interface User {
  pubkey: string
  sid: string | undefined
  aud: string
  /** Set if the user came by that origin's cookie, and not by a token. */
  cookieOrigin?: string
}

/** By a Bearer token (for one of the audiences, if any are given), or else by one of the origins' cookies. */
export async function findUser(
  parts: Pick<Parts, 'tokens' | 'sessions'>,
  request: FastifyRequest,
  cookieOrigins: readonly string[],
  audiences?: readonly (string | undefined)[],
): Promise<User | undefined> {
  const token = credential(request, 'bearer')
  const claims = token && (await liveClaims(parts, token))
  if (claims && (audiences?.includes(claims.aud) ?? true))
    return { pubkey: claims.sub, sid: claims.sid, aud: claims.aud }
  // Even after a token that is not ours: a protected app may use Bearer tokens of its own.
  for (const cookieOrigin of cookieOrigins) {
    const session = await parts.sessions.findByCookie(readSessionCookies(request, cookieOrigin), cookieOrigin)
    if (session) return { pubkey: session.pubkey, sid: session.sid, aud: session.record.aud, cookieOrigin }
  }
  return undefined
}

export function notSignedIn(advice = ''): Refusal {
  return new Refusal(
    'invalid_token',
    `There is no access token or cookie that is good here: it is missing, has expired, is for another site, or its session has ended. Refresh the token, or sign in.${advice}`,
  )
}

export function requireApiKey(
  { config }: Pick<Parts, 'config'>,
  request: FastifyRequest,
  parameters: Parameters,
): void {
  requireKey('API_KEYS', config.apiKeys, request, parameters.optional('client_secret'))
}

export function requireAdminKey({ config }: Pick<Parts, 'config'>, request: FastifyRequest): void {
  requireKey('ADMIN_KEYS', config.adminKeys, request)
}

function requireKey(
  setting: string,
  keys: readonly string[],
  request: FastifyRequest,
  inBody?: string,
): void {
  const basic = Buffer.from(credential(request, 'basic') ?? '', 'base64').toString()
  const password = basic.slice(basic.indexOf(':') + 1)
  // OAuth clients form-encode the password, and curl does not.
  const candidates = [credential(request, 'bearer'), password, percentDecode(password), inBody]
  if (candidates.some((candidate) => candidate && isApiKey(keys, candidate))) return
  throw new Refusal(
    'invalid_client',
    `Send one of the service's ${setting} as "Authorization: Bearer <key>".`,
  )
}
