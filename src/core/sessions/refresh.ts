import { Refusal } from '../../util/errors.js'
import type { Core } from '../core.js'
import { type Parameters, parametersOf } from '../http/parameters.js'
import type { Call } from '../http/route.js'
import { COUNTER_BYTES } from '../store/store.js'
import { audiencesAt, chooseResource } from '../tokens/audience.js'
import { issueTokens, type TokenAnswer } from '../tokens/token-answer.js'
import { admitToResource } from './admit.js'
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
  const parameters = parametersOf(request)
  const [token, retryKey] = [parameters.required('refresh_token'), readRetryKey(parameters)]
  const verdict = await authenticate(parts, { kind: 'refresh token', token }, LOGIN_KINDS)
  if (!verdict?.session || verdict.fault === 'expired') throw unknownRefreshToken()
  const { pubkey, sid, record, origin } = verdict.session
  request.pubkey = pubkey
  if (verdict.fault === 'app removed')
    throw new Refusal(
      'invalid_grant',
      'The app that this session is for is no longer in PUBLIC_URL, APP_URLS or "apps".',
    )
  // Before the rotation, so that a refusal does not use the token up.
  const allowed = audiencesAt(parts.config, origin, record.aud)
  const resource = chooseResource(parameters.many('resource'), allowed, record.resource)
  const caller = admitToResource(parts, verdict, resource)
  const successor = await rotate(parts, verdict.session, token, retryKey)
  return issueTokens(
    parts,
    caller,
    { sid, aud: resource ?? record.aud, origin, passkey: record.passkey },
    successor,
  )
}

export function readRetryKey(parameters: Parameters): string | undefined {
  const key = parameters.optional('retry_key')
  if (key === undefined || (key.length >= 16 && key.length <= 128)) return key
  throw new Refusal('invalid_request', '"retry_key" must be 16 to 128 random characters.')
}

/** Gives the successor of a token that has been authenticated. */
export async function rotate(
  parts: Core,
  session: Session,
  token: string,
  retryKey?: string,
): Promise<string> {
  const { sessions, config, clock, store, replicaId: by } = parts
  const { record } = session
  const used = fingerprint(token)
  // Only the client that used the token knows its retry key, so a match is no theft, however late it comes.
  const proof = retryKey && fingerprint(`${token} ${retryKey}`)
  if (proof && record.retry?.proof === proof) return nextRefreshToken(token, record.retry.salt, record.tagKey)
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
  const retry = proof ? { proof, salt } : undefined
  if (await sessions.replace(session, { ...record, refresh: fingerprint(successor), spent, retry }))
    return successor
  // Another request used this token first, so it now counts as a spent one.
  const changed = await sessions.find(session)
  if (!changed) throw unknownRefreshToken()
  return rotate(parts, changed, token, retryKey)
}
