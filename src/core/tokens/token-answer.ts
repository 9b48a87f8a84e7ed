import type { Core } from '../core.js'
import { toNpub } from '../nip98/nip19.js'
import type { Caller } from '../sessions/authenticate.js'
import type { ClientGrant } from '../sessions/kinds.js'

/** What a token is for, and which session it belongs to. */
export interface TokenTerms {
  aud: string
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
  { tokens }: Core,
  { pubkey, roles, account }: Caller,
  { aud, sid, client, passkey }: TokenTerms,
  refreshToken?: string,
): Promise<TokenAnswer> {
  const npub = toNpub(pubkey)

  const subject = {
    sub: pubkey,
    aud,
    npub,
    roles,
    sid,
    amr: methodsOf(passkey),
    keyless: account.keyless,
    client_id: client?.id,
    scope: client?.scope,
  }
  const { token, life } = await tokens.issue(subject, account.endsAt)
  return {
    access_token: token,
    token_type: 'Bearer',
    expires_in: life,
    pubkey,
    npub,
    refresh_token: refreshToken,
  }
}
