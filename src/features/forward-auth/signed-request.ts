// A request that carries its own NIP-98 event, at the proxy.

import type { FastifyRequest } from 'fastify'
import type { Roles } from '../../core/access.js'
import { eventFromHeader } from '../../core/nip98/decode.js'
import type { NostrEvent } from '../../core/nip98/event.js'
import { claimSignature, verifyEvent } from '../../core/nip98/verify.js'
import { admitTo } from '../../core/sessions/admit.js'
import type { Caller } from '../../core/sessions/authenticate.js'
import { authenticate } from '../../core/sessions/authenticate.js'
import { LOGIN_KINDS } from '../../core/sessions/kinds.js'
import { SIGNED_REQUESTS } from '../../limits.js'
import type { Call } from '../../route.js'
import { Refusal } from '../../util/errors.js'
import { originalUri } from './original-request.js'

/** Of the signatures that may wait. Anyone can claim a listed key, so a flood here must leave room for logins. */
const SHARE_OF_QUEUE = 0.5

/** Undefined unless the request has "Authorization: Nostr". Throws if what follows is no event. */
export function eventOf({ headers }: FastifyRequest): NostrEvent | undefined {
  if (!/^\s*nostr(\s|$)/i.test(headers.authorization ?? '')) return undefined
  const event = eventFromHeader(headers.authorization)
  if (event) return event
  throw new Refusal('missing_event', 'After "Nostr ", send the base64 of a signed NIP-98 event.')
}

export async function admitSignedRequest(
  { parts, request }: Call,
  event: NostrEvent,
  origin: string,
  needed: Roles,
): Promise<Caller> {
  const [uri, method] = [originalUri(request), request.headers['x-forwarded-method']]
  if (!uri || typeof method !== 'string' || !method)
    throw new Refusal(
      'access_denied',
      'The proxy states no X-Forwarded-Uri or no X-Forwarded-Method, so a signed request cannot be checked. Replace its file with the present one in docker/.',
    )
  const { pubkey } = event
  if (!parts.policy.isListed(pubkey)) await request.countAddress(SIGNED_REQUESTS)
  await verifyEvent(
    parts,
    event,
    { urls: [origin + uri], isAsSent: true, method, bodySha256: undefined },
    SHARE_OF_QUEUE,
  )
  // nginx asks again to show a refusal. If the event were used up first, a 403 would come back as a replay. So that
  // comes last, unless the hook must be asked.
  let claiming: Promise<void> | undefined
  const claim = (): Promise<void> => (claiming ??= claimSignature(parts, event))
  const verdict = await authenticate(parts, { kind: 'signature', pubkey, claim }, LOGIN_KINDS)
  const caller = admitTo(parts, verdict, origin, needed)
  await claim()
  return caller
}
