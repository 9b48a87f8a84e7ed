import type { SignedRequest } from '../nip98/checks.js'
import { decodeRequest } from '../nip98/decode.js'
import { toNpub } from '../nip98/nip19.js'
import { claimEvent, verifyEvent } from './events.js'
import type { Parts } from './parts.js'

export const LOGIN_PATH = '/auth/nostr/login'

export interface LoginAttempt {
  authorization: string | undefined
  body: Uint8Array
  /** As it was sent, with its "?", or empty. */
  query: string
  limitByAddress(): Promise<void>
  limitByPubkey(): Promise<void>
  onVerified(pubkey: string): void
}

/**
 * The order matters. Nothing keyed by a pubkey or an event id is written before the signature holds,
 * and a replay is refused before it counts against its author.
 */
export async function login(parts: Parts, attempt: LoginAttempt) {
  await attempt.limitByAddress()
  const { event, bodySha256 } = decodeRequest(attempt.authorization, attempt.body)
  const url = await verifyEvent(parts, event, loginRequest(parts, attempt.query, bodySha256))
  attempt.onVerified(event.pubkey)
  await claimEvent(parts, event)
  await attempt.limitByPubkey()
  const { pubkey } = event
  const npub = toNpub(pubkey)
  const aud = parts.config.tokenAudience ?? new URL(url).origin
  const token = await parts.tokens.issue({ sub: pubkey, npub, aud })
  return { access_token: token, token_type: 'Bearer', expires_in: parts.tokens.ttl, pubkey, npub }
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
