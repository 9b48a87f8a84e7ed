import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { basesNear } from '../access.js'
import type { Extensions } from '../extensions.js'
import { LOGINS } from '../http/address-limits.js'
import { loginLimit } from '../http/key-limits.js'
import { rawBody, rawQuery } from '../http/request.js'
import type { Call } from '../http/route.js'
import { decodeRequest } from '../nip98/decode.js'
import { tagValues } from '../nip98/event.js'
import { claimEvent, verifyEvent } from '../nip98/verify.js'
import { audiencesAt, chooseResource, resourcesInQuery } from '../tokens/audience.js'
import type { TokenAnswer } from '../tokens/token-answer.js'
import type { Proof } from './signing-in.js'
import { admitAndOpen } from './signing-in.js'

export const LOGIN_PATH = '/auth/nostr/login'

export async function login(call: Call, { afterSignature }: Extensions): Promise<TokenAnswer> {
  await call.request.countAddress(LOGINS)
  const proof = await proveKey(call)
  if (call.request.headers.origin !== proof.origin) refuseIfOriginIsLost(call, proof.origin)
  await afterSignature?.(call, proof)
  return admitAndOpen(call, proof)
}

/**
 * The order matters. Nothing keyed by a pubkey or an event id is written before the signature holds,
 * and a replay is refused before it counts against its author.
 */
async function proveKey({ parts, request }: Call): Promise<Proof> {
  const { config, access } = parts
  const { event, bodySha256 } = decodeRequest(request.headers.authorization, rawBody(request))
  const url = await verifyEvent(parts, event, {
    // The URLs come from the settings alone. A client chooses its own Host header.
    urls: [config.publicUrl, ...basesNear(access.origins(), tagValues(event, 'u')[0] ?? '')].map(
      (base) => base + LOGIN_PATH + rawQuery(request),
    ),
    urlAdvice:
      'If users do reach the service at that address, the operator must put its base URL in PUBLIC_URL, APP_URLS or "apps".',
    method: 'POST',
    bodySha256,
  })
  const { pubkey } = event
  request.pubkey = pubkey
  const { origin } = new URL(url)
  const allowed = audiencesAt(config, origin, parts.sessions.termsAt(origin).aud)
  const resource = chooseResource(resourcesInQuery(request), allowed)
  // A phisher who holds a guarded key's signatures must not use up that key's limit.
  await claimEvent(
    parts,
    event,
    access.accountOf(pubkey).needsPasskey ? undefined : loginLimit(config, pubkey),
  )
  return { pubkey, origin, resource }
}

/** Without Origin the sign-in page gets no cookie and no passkey step, and would blame the browser or the user. */
function refuseIfOriginIsLost({ parts, request }: Call, origin: string): void {
  if (!request.headers['x-sign-in-page'] || !parts.sessions.enabled) return
  throw new Refusal(
    'invalid_request',
    t(
      "A proxy in front of this site removes or changes the Origin header, which must be {origin}. Ask the site's owner to pass it on.",
      { origin },
    ),
  )
}
