import type { FastifyRequest } from 'fastify'
import type { Client } from '../../access/clients/clients.js'
import { type ClientCredentials, spellingsOf } from '../../access/clients/clients.js'
import { isCommandPass } from '../../access/seal.js'
import { isKnownKey } from '../../access/slips.js'
import type { Parts } from '../../parts.js'
import { Refusal } from '../../util/errors.js'
import { isOneOfSecrets } from '../../util/secrets.js'
import { type Credential, identify, type Verdict } from '../sessions/authenticate.js'
import { USER_KINDS } from '../sessions/kinds.js'
import { PERSONAL_TOKEN_PREFIX } from '../sessions/secrets.js'
import { readSessionCookies } from './cookies.js'
import { parametersOf } from './parameters.js'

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

function basicCredentials(request: FastifyRequest): ClientCredentials['basic'] {
  const text = Buffer.from(credential(request, 'basic') ?? '', 'base64').toString()
  const colon = text.indexOf(':')
  return text ? { user: text.slice(0, Math.max(0, colon)), password: text.slice(colon + 1) } : undefined
}

export function personalTokenOf(request: FastifyRequest): string | undefined {
  const own = String(request.headers['x-personal-token'] ?? '').trim()
  if (own || !request.headers.authorization) return own || undefined
  const sent = bearerToken(request) ?? basicCredentials(request)?.password.trim()
  return sent?.startsWith(PERSONAL_TOKEN_PREFIX) ? sent : undefined
}

function clientCredentials(request: FastifyRequest): ClientCredentials {
  // Not optional(): a login's refresh token works whatever comes with it.
  const [id, secret] = ['client_id', 'client_secret']
    .map((name) => parametersOf(request).value(name))
    .map((value) => (typeof value === 'string' ? value : undefined))
  return { basic: basicCredentials(request), id, secret }
}

/** Gives the client, if it is one that calls. */
export function requireBackend(
  parts: Parts,
  request: FastifyRequest,
  takesClients = false,
): Client | undefined {
  const client = takesClients ? parts.clients.authenticate(clientCredentials(request)) : undefined
  if (client?.secret) return client
  const keys = parts.config.apiKeys.filter((key) => !isKnownKey(parts.policy, key))
  requireKey('API_KEYS', keys, request, parametersOf(request).optional('client_secret'))
  return undefined
}

export function requireAdminKey({ config, policy, keys, clock }: Parts, request: FastifyRequest): void {
  const pass = bearerToken(request)
  if (pass && isCommandPass(keys, `${request.method} ${request.url}`, pass, clock())) return
  requireKey(
    'ADMIN_KEYS',
    config.adminKeys.filter((key) => !isKnownKey(policy, key)),
    request,
  )
}

function requireKey(
  setting: string,
  keys: readonly string[],
  request: FastifyRequest,
  inBody?: string,
): void {
  const password = basicCredentials(request)?.password ?? ''
  const candidates = [bearerToken(request), ...spellingsOf(password), inBody]
  if (candidates.some((candidate) => candidate && isOneOfSecrets(keys, candidate))) return
  throw new Refusal(
    'invalid_client',
    `Send one of the service's ${setting} as "Authorization: Bearer <key>".`,
  )
}

export interface Claimant {
  client: Client | undefined
  /** Whether it sent any credentials, good or not. */
  claimsToBeClient: boolean
}

/** Who calls token or revoke. It counts against its address unless it has a secret: one app serves many users. */
export async function identifyClient({ clients }: Parts, request: FastifyRequest): Promise<Claimant> {
  const credentials = clientCredentials(request)
  const client = clients.authenticate(credentials)
  request.clientId = (client ?? clients.get(credentials.basic?.user ?? credentials.id))?.id
  if (!client?.secret) await request.countAddress('token')
  return { client, claimsToBeClient: Object.values(credentials).some(Boolean) }
}

export function requireClient({ client }: Claimant): Client {
  if (client) return client
  throw new Refusal(
    'invalid_client',
    'The client id is unknown, or the secret is missing or wrong. Compare those in the app with CLIENTS_FILE.',
  )
}

// Gathers the credentials that a request carries, for judge.ts.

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
export function findCookieHolder(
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
