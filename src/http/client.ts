import type { FastifyRequest } from 'fastify'
import type { Parts } from '../auth/parts.js'
import { Refusal } from '../errors.js'
import type { Client } from '../policy/clients/clients.js'
import { clientCredentials } from './credentials.js'
import type { Parameters } from './parameters.js'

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
