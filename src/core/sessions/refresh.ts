import { Refusal } from '../../util/errors.js'
import type { Core } from '../core.js'
import { parametersOf } from '../http/parameters.js'
import type { Call } from '../http/route.js'
import { COUNTER_BYTES } from '../store/store.js'
import { issueTokens, type TokenAnswer } from '../tokens/token-answer.js'
import { admit } from './admit.js'
import { authenticate } from './authenticate.js'

import { LOGIN_KINDS, type Session, type SpentToken } from './kinds.js'
import { fingerprint, nextRefreshToken, randomKey } from './secrets.js'

/** The most uses that are remembered for the grace interval. */
const MAX_SPENT = 8

export function unknownRefreshToken(): Refusal {
  return new Refusal(
    'invalid_grant',
    'The refresh token is unknown, or its session has ended. Sign in again.',
  )
}

/** The grant type refresh_token, for a token that a login gave. */
export async function refreshLogin({ parts, request }: Call): Promise<TokenAnswer> {
  const token = parametersOf(request).required('refresh_token')
  const verdict = await authenticate(parts, { kind: 'refresh token', token }, LOGIN_KINDS)
  if (!verdict?.session || verdict.fault === 'expired') throw unknownRefreshToken()
  const { pubkey, sid, record } = verdict.session
  request.pubkey = pubkey
  if (verdict.fault === 'app removed')
    throw new Refusal(
      'invalid_grant',
      'The app that this session is for is no longer in PUBLIC_URL, APP_URLS or "apps".',
    )
  // Before the rotation, so that a refusal does not use the token up.
  const caller = admit(parts, verdict)
  return issueTokens(
    parts,
    caller,
    { sid, aud: record.aud, passkey: record.passkey },
    await rotate(parts, verdict.session, token),
  )
}

/** Gives the successor of a token that has been authenticated. */
export async function rotate(parts: Core, session: Session, token: string): Promise<string> {
  const { sessions, config, clock, store, replicaId: by } = parts
  const { record } = session
  const used = fingerprint(token)
  const storeAt = await store.now(session.pubkey)
  const at = clock()
  // Another replica's clock may differ from ours by more than the grace interval.
  const ageOf = (use: SpentToken): number =>
    use.storeAt && use.by !== by ? storeAt - use.storeAt : at - use.at
  const inGrace = (record.spent ?? []).filter((use) => Math.max(0, ageOf(use)) < config.refreshGrace * 1000)

  if (used !== record.refresh) {
    const earlier = inGrace.find(({ refresh }) => refresh === used)
    if (earlier) return nextRefreshToken(token, earlier.salt, record.tagKey)
    await sessions.revoke(session)
    throw new Refusal(
      'invalid_grant',
      'The refresh token was used before and may be stolen, so its session has been ended. Sign in again.',
    )
  }

  await parts.unlisted.requireRoom(session.pubkey, COUNTER_BYTES)
  const salt = randomKey()
  const successor = nextRefreshToken(token, salt, record.tagKey)
  const spent = [...inGrace, { refresh: used, salt, at, by, storeAt }].slice(-MAX_SPENT)
  if (await sessions.replace(session, { ...record, refresh: fingerprint(successor), spent })) return successor
  // Another request used this token first, so it now counts as a spent one.
  const changed = await sessions.find(session)
  if (!changed) throw unknownRefreshToken()
  return rotate(parts, changed, token)
}
