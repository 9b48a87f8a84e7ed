import type { Roles } from '../../access/policy.js'
import type { Parts } from '../../parts.js'
import { toNpub } from '../nip98/nip19.js'
import type { ClientGrant } from '../sessions/kinds.js'

export interface Bearer {
  pubkey: string
  aud: string
  roles: Roles
  sid: string | undefined
  client?: ClientGrant
  /** The session's passkey, if it has one. */
  passkey?: string | undefined
}

export interface TokenAnswer {
  access_token: string
  token_type: 'Bearer'
  expires_in: number
  pubkey: string
  npub: string
  refresh_token: string | undefined
}

/** The `amr` claim (RFC 8176): proof of a key, and more than one factor. */
export function methodsOf(passkey: string | undefined): string[] | undefined {
  return passkey ? ['pop', 'mfa'] : undefined
}

export async function issueTokens(
  { tokens, policy }: Parts,
  bearer: Bearer,
  refreshToken?: string,
): Promise<TokenAnswer> {
  const { pubkey, aud, roles, sid, client, passkey } = bearer
  const npub = toNpub(pubkey)
  const keyless = policy.isKeyless(pubkey) || undefined
  const subject = {
    sub: pubkey,
    aud,
    npub,
    roles,
    sid,
    amr: methodsOf(passkey),
    keyless,
    client_id: client?.id,
    scope: client?.scope,
  }
  const { token, life } = await tokens.issue(subject, policy.endOf(pubkey))
  return {
    access_token: token,
    token_type: 'Bearer',
    expires_in: life,
    pubkey,
    npub,
    refresh_token: refreshToken,
  }
}
