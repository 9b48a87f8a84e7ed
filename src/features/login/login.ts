import { claimEvent, verifyEvent } from '../../auth/events.js'
import { admit, type Credential, judge } from '../../auth/judge.js'
import { loginLimit } from '../../auth/limits.js'
import type { Parts } from '../../auth/parts.js'
import { LOGIN_KINDS } from '../../auth/session-kinds.js'
import type { OpenedSession } from '../../auth/sessions.js'
import { openSignIn } from '../../auth/sign-in.js'
import { issueTokens, type TokenAnswer } from '../../auth/token-answer.js'
import type { SignedRequest } from '../../nostr/nip98-checks.js'
import { decodeRequest } from '../../nostr/nip98-decode.js'

export const LOGIN_PATH = '/auth/nostr/login'

export interface LoginAttempt {
  authorization: string | undefined
  body: Uint8Array
  /** As it was sent, with its "?", or empty. */
  query: string
  /** The Origin header. */
  origin: string | undefined
  agent: string | undefined
  countAddress(): Promise<void>
  onVerified(pubkey: string): void
  /** Where the roster is in use: accepts an invitation, or throws the refusal that leads to the passkey step. */
  consultRoster: ((pubkey: string, origin: string) => Promise<void>) | undefined
  readCookies(origin: string): Credential[]
  setCookie(origin: string, value: string): void
}

/**
 * The order matters. Nothing keyed by a pubkey or an event id is written before the signature holds,
 * and a replay is refused before it counts against its author.
 */
export async function login(parts: Parts, attempt: LoginAttempt): Promise<TokenAnswer> {
  await attempt.countAddress()
  const { event, bodySha256 } = decodeRequest(attempt.authorization, attempt.body)
  const url = await verifyEvent(parts, event, loginRequest(parts, attempt.query, bodySha256))
  const { pubkey } = event
  attempt.onVerified(pubkey)
  // A phisher who holds a guarded key's signatures must not use up that key's limit.
  await claimEvent(
    parts,
    event,
    parts.policy.isGuarded(pubkey) ? undefined : loginLimit(parts.config, pubkey),
  )
  const { origin } = new URL(url)
  await attempt.consultRoster?.(pubkey, origin)
  const { roles } = admit(parts, await judge(parts, { kind: 'signature', pubkey }, LOGIN_KINDS))
  const { aud } = parts.sessions.termsAt(origin)
  const session = parts.sessions.enabled ? await openSession(parts, attempt, pubkey, origin) : undefined
  if (session?.cookie) attempt.setCookie(origin, session.cookie)
  return issueTokens(parts, { pubkey, aud, roles, sid: session?.sid }, session?.refreshToken)
}

function openSession(
  parts: Parts,
  attempt: LoginAttempt,
  pubkey: string,
  origin: string,
): Promise<OpenedSession> {
  const { sessions, config } = parts
  // A cookie only for the origin's own pages, or another site could sign a visitor in as someone else.
  if (attempt.origin !== origin) return sessions.open(pubkey, sessions.termsAt(origin))
  const { agent } = attempt
  if (origin === config.publicOrigin) return openSignIn(parts, pubkey, attempt.readCookies(origin), { agent })
  return sessions.open(pubkey, { ...sessions.termsAt(origin), cookieOrigin: origin, agent })
}

// The URLs come from the settings alone. A client chooses its own Host header.
function loginRequest({ config }: Parts, query: string, bodySha256: string): SignedRequest {
  return {
    urls: config.baseUrls.map((base) => base + LOGIN_PATH + query),
    urlAdvice:
      'If users do reach the service at that address, the operator must put its base URL in PUBLIC_URL or APP_URLS.',
    method: 'POST',
    bodySha256,
  }
}
