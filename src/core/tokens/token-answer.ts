import type { Core } from '../core.js'
import { toNpub } from '../nip98/nip19.js'
import type { Caller, HolderKind } from '../sessions/authenticate.js'
import type { Act } from './access-tokens.js'

/** What a token is for, and which session it belongs to. */
export interface TokenTerms {
  aud: string
  sid: string | undefined
  /** The origin that the login was signed for. */
  origin?: string | undefined
  client?: { id: string; scope?: string }
  /** Set for an exchange. */
  act?: Act
  /** The second by which it expires. */
  notAfter?: number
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
  { tokens, config }: Core,
  { pubkey, roles, account, customClaims }: Caller<HolderKind>,
  { aud, sid, origin = config.publicOrigin, client, act, notAfter = Infinity, passkey }: TokenTerms,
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
    // RFC 9068 requires this claim.
    client_id: client?.id ?? (config.tokenType === 'at+jwt' ? origin : undefined),
    scope: client?.scope,
    act,
  }
  const { token, life } = await tokens.issue(
    subject,
    Math.min(notAfter, account.endsAt ?? Infinity),
    customClaims,
  )
  return {
    access_token: token,
    token_type: 'Bearer',
    expires_in: life,
    pubkey,
    npub,
    refresh_token: refreshToken,
  }
}
