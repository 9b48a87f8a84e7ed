import type { Parts } from '../../auth/parts.js'
import { verifyJwt } from '../../tokens/jwt.js'

export interface Hint {
  pubkey: string
  clientId: string
  hadPasskey: boolean
}

/** Whom an id_token_hint names. An expired one will do. One that no published key verifies counts as none. */
export async function readHint(
  { keys, config }: Parts,
  token: string | undefined,
): Promise<Hint | undefined> {
  const claims = token ? (await verifyJwt(keys, config.publicUrl, token))?.claims : undefined
  // An access token has no auth_time.
  return claims?.auth_time
    ? { pubkey: String(claims.sub), clientId: String(claims.aud), hadPasskey: Boolean(claims.amr) }
    : undefined
}
