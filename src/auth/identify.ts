import type { AccessClaims } from '../tokens/access-tokens.js'
import type { Parts } from './parts.js'

/** The claims of an access token that is ours, has not expired, and whose session lives. */
export async function liveClaims(
  { tokens, sessions }: Pick<Parts, 'tokens' | 'sessions'>,
  token: string,
): Promise<AccessClaims | undefined> {
  const claims = await tokens.read(token)
  if (!claims || !sessions.enabled) return claims
  return claims.sid && (await sessions.find({ pubkey: claims.sub, sid: claims.sid })) ? claims : undefined
}
