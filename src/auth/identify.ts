import type { AccessClaims } from '../tokens/access-tokens.js'
import type { Parts } from './parts.js'
import type { Session } from './sessions.js'

export interface LiveToken {
  claims: AccessClaims
  /** There is none while sessions are off. */
  session?: Session
}

/** An access token that is ours, has not expired, and whose session lives. */
export async function findLiveToken(
  { tokens, sessions }: Pick<Parts, 'tokens' | 'sessions'>,
  token: string,
): Promise<LiveToken | undefined> {
  const claims = await tokens.read(token)
  if (!claims) return undefined
  if (!sessions.enabled) return claims.client_id ? undefined : { claims }
  const session = claims.sid ? await sessions.find({ pubkey: claims.sub, sid: claims.sid }) : undefined
  return session && { claims, session }
}
