import { findLiveToken } from '../auth/identify.js'
import type { Parts } from '../auth/parts.js'
import type { ClientGrant } from '../auth/sessions.js'
import type { Client } from '../policy/clients/clients.js'
import type { Roles } from '../policy/policy.js'
import type { AccessClaims } from '../tokens/access-tokens.js'

export interface ActiveToken {
  claims: AccessClaims
  /** As they are now. */
  roles: Roles
  client: Client | undefined
  grant: ClientGrant | undefined
}

/** A live access token whose user is still let in. If it is a client's, that still exists and takes them. */
export async function findActiveToken(
  parts: Pick<Parts, 'tokens' | 'sessions' | 'policy' | 'clients'>,
  token: string,
): Promise<ActiveToken | undefined> {
  const { claims, session } = (await findLiveToken(parts, token)) ?? {}
  const client = parts.clients.get(claims?.client_id)
  if (!claims || (claims.client_id && !client)) return undefined
  const roles = parts.policy.rolesOf(claims.sub, client?.roles)
  return roles && { claims, roles, client, grant: session?.record.client }
}
