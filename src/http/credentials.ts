import type { FastifyRequest } from 'fastify'
import type { Parts } from '../auth/parts.js'
import { Refusal } from '../errors.js'
import type { Client } from '../policy/clients/clients.js'
import { type ClientCredentials, spellingsOf } from '../policy/clients/clients.js'
import { isKnownKey } from '../policy/slips.js'
import { isOneOfSecrets } from '../secrets.js'
import { isCommandPass } from '../tokens/seal.js'
import type { Parameters } from './parameters.js'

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

export function clientCredentials(request: FastifyRequest, parameters: Parameters): ClientCredentials {
  // Not optional(): a login's refresh token works whatever comes with it.
  const [id, secret] = ['client_id', 'client_secret']
    .map((name) => parameters.value(name))
    .map((value) => (typeof value === 'string' ? value : undefined))
  return { basic: basicCredentials(request), id, secret }
}

export function requireApiKey(
  { config, policy }: Parts,
  request: FastifyRequest,
  parameters: Parameters,
): void {
  requireKey(
    'API_KEYS',
    config.apiKeys.filter((key) => !isKnownKey(policy, key)),
    request,
    parameters.optional('client_secret'),
  )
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
export async function identifyClient(
  parts: Parts,
  request: FastifyRequest,
  parameters: Parameters,
): Promise<Claimant> {
  const { clients } = parts
  const credentials = clientCredentials(request, parameters)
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
