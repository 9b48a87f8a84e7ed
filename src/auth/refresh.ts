import { Refusal } from '../errors.js'
import type { Parts } from './parts.js'
import { issueTokens, type TokenAnswer } from './token-answer.js'

const UNKNOWN = 'The refresh token is unknown, or its session has ended. Sign in again.'
const REUSED =
  'The refresh token was used before and may be stolen, so its session has been ended. Sign in again.'

export async function refresh(
  parts: Pick<Parts, 'sessions' | 'policy' | 'tokens'>,
  token: string,
  onVerified: (pubkey: string) => void,
): Promise<TokenAnswer> {
  const session = await parts.sessions.findByRefreshToken(token)
  if (!session) throw new Refusal('invalid_grant', UNKNOWN)
  const { pubkey, sid, record } = session
  onVerified(pubkey)
  // Before the rotation, so that a refusal does not use the token up.
  const roles = parts.policy.admit(pubkey)
  const rotation = await parts.sessions.rotate(session, token)
  if (typeof rotation === 'string')
    throw new Refusal('invalid_grant', rotation === 'reused' ? REUSED : UNKNOWN)
  return issueTokens(parts, { pubkey, sid, roles, aud: record.aud }, rotation.refreshToken)
}
