// How a backend or an OAuth client proves who it is.

import { unescape as percentDecode } from 'node:querystring'
import type { FastifyRequest } from 'fastify'
import { Refusal } from '../../util/errors.js'
import { isOneOfSecrets } from '../../util/secrets.js'
import type { OAuthClient } from '../access.js'
import type { Core } from '../core.js'
import { TOKEN_REQUESTS } from './address-limits.js'
import { basicCredentials, bearerToken } from './credentials.js'
import { parametersOf } from './parameters.js'

export interface Claimant {
  client: OAuthClient | undefined
  /** Whether it sent any credentials, good or not. */
  claimsToBeClient: boolean
}

/** OAuth clients form-encode what they send by Basic, and curl and many apps do not. */
function spellingsOf(text = ''): string[] {
  return /[%+]/.test(text) ? [text, percentDecode(text), percentDecode(text.replaceAll('+', ' '))] : [text]
}

/** A public client is proved by its id alone. */
function authenticateClient({ access }: Core, request: FastifyRequest): Claimant {
  const basic = basicCredentials(request)
  // Not optional(): a login's refresh token works whatever comes with it.
  const [id, secret] = ['client_id', 'client_secret']
    .map((name) => parametersOf(request).value(name))
    .map((value) => (typeof value === 'string' ? value : undefined))
  const named = access.client(basic?.user ? percentDecode(basic.user) : id)
  request.clientId = named?.id
  const claimsToBeClient = Boolean(basic ?? id ?? secret)
  if (!named || named.id !== (id ?? named.id)) return { client: undefined, claimsToBeClient }
  const expected = named.secret
  const isProved =
    !expected ||
    [secret, ...spellingsOf(basic?.password)].some((given) => given && isOneOfSecrets([expected], given))
  return { client: isProved ? named : undefined, claimsToBeClient }
}

/** Who calls token or revoke. It counts against its address unless it has a secret: one app serves many users. */
export async function identifyClient(core: Core, request: FastifyRequest): Promise<Claimant> {
  const claimant = authenticateClient(core, request)
  if (!claimant.client?.secret) await request.countAddress(TOKEN_REQUESTS)
  return claimant
}

export function requireClient({ client }: Claimant): OAuthClient {
  if (client) return client
  throw new Refusal(
    'invalid_client',
    'The client id is unknown, or the secret is missing or wrong. Compare those in the app with CLIENTS_FILE.',
  )
}

/** Gives the client, if it is one that calls. */
export function requireBackend(
  core: Core,
  request: FastifyRequest,
  takesClients = false,
): OAuthClient | undefined {
  const client = takesClients ? authenticateClient(core, request).client : undefined
  if (client?.secret) return client
  const keys = core.config.apiKeys.filter((key) => !core.access.isKnownKey(key))
  requireKey('API_KEYS', keys, request, parametersOf(request).optional('client_secret'))
  return undefined
}

export function requireKey(
  setting: string,
  keys: readonly string[],
  request: FastifyRequest,
  inBody?: string,
): void {
  const candidates = [bearerToken(request), ...spellingsOf(basicCredentials(request)?.password), inBody]
  if (candidates.some((candidate) => candidate && isOneOfSecrets(keys, candidate))) return
  throw new Refusal(
    'invalid_client',
    `Send one of the service's ${setting} as "Authorization: Bearer <key>".`,
  )
}
