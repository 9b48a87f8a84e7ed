// What the grant types of clients have in common.

import { mayYetOpen, opensWith } from '../../../access/apps/apps.js'
import type { Client } from '../../../access/clients/clients.js'
import type { Claimant } from '../../../core/http/callers.js'
import { requireClient } from '../../../core/http/callers.js'
import type { Caller, Verdict } from '../../../core/sessions/authenticate.js'
import type { ClientGrant } from '../../../core/sessions/kinds.js'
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
  nonce?: string | undefined
}

/** The whole entry of the client that calls. Throws unless it has proved itself. */
export function clientOf({ clients }: Parts, claimant: Claimant): Client {
  return clients.get(requireClient(claimant).id) as Client
}

/** Throws OAuth's own refusal unless the user may open this client. */
export function admitClientUser({ policy }: Parts, verdict: Verdict, client: Client): Caller {
  if (!verdict.fault && opensWith(policy, verdict.roles, client)) return verdict
  // invalid_grant would make the app sign its user out.
  throw mayYetOpen(policy, verdict.pubkey, client)
    ? new Refusal('unavailable', 'A list of members has not been read yet. Try again later.')
    : new Refusal('invalid_grant', 'The user is no longer let in, or lacks a role that this client needs.')
}

export async function clientAnswer(
  parts: Parts,
  client: Client,
  user: Caller,
  { sid, signInSid, grant, refreshToken, nonce }: Granted,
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
    issueTokens(parts, user, { sid, aud: client.audience, client: grant, passkey }, refreshToken),
    hasScope(scope, 'openid') ? signJwt(keys, idClaims) : undefined,
  ])
  return { ...tokens, scope, id_token }
}
