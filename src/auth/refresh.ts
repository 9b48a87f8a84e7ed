import { Refusal } from '../errors.js'
import type { Parts } from './parts.js'
import { fingerprint, nextRefreshToken, randomKey } from './session-secrets.js'
import type { Session } from './sessions.js'
import { issueTokens, type TokenAnswer } from './token-answer.js'

/** The most uses that are remembered for the grace interval. */
const MAX_SPENT = 8

export function unknownRefreshToken(): Refusal {
  return new Refusal(
    'invalid_grant',
    'The refresh token is unknown, or its session has ended. Sign in again.',
  )
}

/** For a refresh token that a login gave. */
export async function refresh(
  parts: Pick<Parts, 'sessions' | 'policy' | 'tokens' | 'config' | 'clock'>,
  token: string,
  onVerified: (pubkey: string) => void,
): Promise<TokenAnswer> {
  const session = await parts.sessions.findByRefreshToken(token)
  if (!session) throw unknownRefreshToken()
  const { pubkey, sid, record } = session
  onVerified(pubkey)
  // Before the rotation, so that a refusal does not use the token up.
  const roles = parts.policy.admit(pubkey)
  return issueTokens(parts, { pubkey, sid, roles, aud: record.aud }, await rotate(parts, session, token))
}

/** Gives the successor of a token that findByRefreshToken has accepted. */
export async function rotate(
  parts: Pick<Parts, 'sessions' | 'config' | 'clock'>,
  session: Session,
  token: string,
): Promise<string> {
  const { sessions, config, clock } = parts
  const { record } = session
  const used = fingerprint(token)
  const now = clock()
  const inGrace = (record.spent ?? []).filter(({ at }) => Math.max(0, now - at) < config.refreshGrace * 1000)

  if (used !== record.refresh) {
    const earlier = inGrace.find(({ refresh }) => refresh === used)
    if (earlier) return nextRefreshToken(token, earlier.salt, record.tagKey)
    await sessions.end(session)
    throw new Refusal(
      'invalid_grant',
      'The refresh token was used before and may be stolen, so its session has been ended. Sign in again.',
    )
  }

  const salt = randomKey()
  const successor = nextRefreshToken(token, salt, record.tagKey)
  const spent = [...inGrace, { refresh: used, salt, at: now }].slice(-MAX_SPENT)
  if (await sessions.replace(session, { ...record, refresh: fingerprint(successor), spent })) return successor
  // Another request used this token first, so it is now judged as a spent one.
  const changed = await sessions.find(session)
  if (!changed) throw unknownRefreshToken()
  return rotate(parts, changed, token)
}
