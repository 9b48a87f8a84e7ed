// What the grant types of clients have in common.

import { mayYetOpen, opensWith } from '../../../access/apps/apps.js'
import type { Client } from '../../../access/clients/clients.js'
import type { Roles } from '../../../core/access.js'
import type { Claimant } from '../../../core/http/callers.js'
import { requireClient } from '../../../core/http/callers.js'
import type { Parameters } from '../../../core/http/parameters.js'
import type { Caller, Verdict } from '../../../core/sessions/authenticate.js'
import type { ClientGrant } from '../../../core/sessions/kinds.js'
import type { Audiences } from '../../../core/tokens/audience.js'
import { chooseResource, invalidTarget } from '../../../core/tokens/audience.js'
import { signJwt } from '../../../core/tokens/jwt.js'
import type { TokenAnswer } from '../../../core/tokens/token-answer.js'
import { issueTokens, methodsOf } from '../../../core/tokens/token-answer.js'
import type { Parts } from '../../../parts.js'
import { toSeconds } from '../../../util/clock.js'
import { Refusal } from '../../../util/errors.js'
import { sidForClients } from '../announcer.js'
import { hasScope, identityClaims } from '../claims.js'

export interface ClientAnswer extends TokenAnswer {
  scope: string
  id_token: string | undefined
}

interface Granted {
  sid: string
  signInSid: string
  grant: ClientGrant
  refreshToken: string
  resource: string | undefined
  nonce?: string | undefined
}

/** The whole entry of the client that calls. Throws unless it has proved itself. */
export function clientOf({ clients }: Parts, claimant: Claimant): Client {
  return clients.get(requireClient(claimant).id) as Client
}

export function audiencesOf({ audience, resources = [] }: Client): Audiences {
  return { byDefault: audience, others: resources, listedIn: `this client's "resources"` }
}

/** Some libraries always send a resource, so it is ignored unless the client's entry has a line for them. */
export function resourceFor(client: Client, parameters: Parameters, first?: string): string | undefined {
  return client.resources && chooseResource(parameters.many('resource'), audiencesOf(client), first)
}

export function requireRolesFor({ access }: Parts, resource: string | undefined, roles: Roles): void {
  if (resource && access.missingRolesFor(resource, roles))
    throw invalidTarget('The user lacks a role that this resource needs.')
}

/** Throws OAuth's own refusal unless the user may open this client, and that resource. */
export function admitClientUser(parts: Parts, verdict: Verdict, client: Client, resource?: string): Caller {
  const { policy } = parts
  if (!verdict.fault && opensWith(policy, verdict.roles, client)) {
    requireRolesFor(parts, resource, verdict.roles)
    return verdict
  }
  const hookRefusal = verdict.fault && verdict.hookRefusal
  // invalid_grant would make the app sign its user out.
  if (
    !hookRefusal &&
    mayYetOpen(policy, verdict.pubkey, client, 'roles' in verdict ? verdict.roles : undefined)
  )
    throw new Refusal('unavailable', 'A list of members has not been read yet. Try again later.')
  throw new Refusal(
    'invalid_grant',
    hookRefusal?.message ?? 'The user is no longer let in, or lacks a role that this client needs.',
  )
}

export async function clientAnswer(
  parts: Parts,
  client: Client,
  user: Caller,
  { sid, signInSid, grant, refreshToken, resource, nonce }: Granted,
): Promise<ClientAnswer> {
  const { keys, config, clock } = parts
  const { scope } = grant
  const passkey = user.session?.record.passkey
  const iat = toSeconds(clock())
  // With no "roles" and no real session id, so that nobody takes it for an access token.
  const idClaims = {
    iss: config.publicUrl,
    aud: client.id,
    iat,
    exp: Math.min(iat + config.tokenTtl, user.account.endsAt ?? Infinity),
    auth_time: toSeconds(grant.authTime),
    amr: methodsOf(passkey),
    nonce,
    sid: client.logoutUri && sidForClients(signInSid),
    ...identityClaims(parts, client, grant, user.pubkey, user.roles),
  }
  const [tokens, id_token] = await Promise.all([
    issueTokens(parts, user, { sid, aud: resource ?? client.audience, client: grant, passkey }, refreshToken),
    hasScope(scope, 'openid') ? signJwt(keys, idClaims) : undefined,
  ])
  return { ...tokens, scope, id_token }
}
