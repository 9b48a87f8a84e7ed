import type { FastifyReply } from 'fastify'
import { basesNear, LOGIN_PATH } from '../../access/apps/addresses.js'
import { whatComesNext } from '../../features/passkeys/after-signature.js'
import type { Step } from '../../features/passkeys/steps.js'
import { beginStep } from '../../features/passkeys/steps.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { loginLimit } from '../http/key-limits.js'
import { sendRefusal } from '../http/refusals.js'
import { rawBody, rawQuery } from '../http/request.js'
import type { Call } from '../http/route.js'
import { decodeRequest } from '../nip98/decode.js'
import { tagValues } from '../nip98/event.js'
import { claimEvent, verifyEvent } from '../nip98/verify.js'
import { passkeyRequired } from '../sessions/admit.js'
import type { TokenAnswer } from '../tokens/token-answer.js'
import type { Proof } from './signing-in.js'
import { admitAndOpen } from './signing-in.js'

export async function login(call: Call): Promise<TokenAnswer | FastifyReply> {
  const proof = await proveKey(call)
  if (call.request.headers.origin !== proof.origin) refuseIfOriginIsLost(call, proof.origin)
  const next = call.parts.policy.rules.guardedRoles && (await whatComesNext(call, proof))
  return next ? askForPasskey(call, next) : admitAndOpen(call, proof)
}

/**
 * The order matters. Nothing keyed by a pubkey or an event id is written before the signature holds,
 * and a replay is refused before it counts against its author.
 */
async function proveKey({ parts, request }: Call): Promise<Proof> {
  const { config, policy } = parts
  const { event, bodySha256 } = decodeRequest(request.headers.authorization, rawBody(request))
  const url = await verifyEvent(parts, event, {
    // The URLs come from the settings alone. A client chooses its own Host header.
    urls: [config.publicUrl, ...basesNear(parts.apps.addresses, tagValues(event, 'u')[0] ?? '')].map(
      (base) => base + LOGIN_PATH + rawQuery(request),
    ),
    urlAdvice:
      'If users do reach the service at that address, the operator must put its base URL in PUBLIC_URL, APP_URLS or "apps".',
    method: 'POST',
    bodySha256,
  })
  const { pubkey } = event
  request.pubkey = pubkey
  // A phisher who holds a guarded key's signatures must not use up that key's limit.
  await claimEvent(parts, event, policy.isGuarded(pubkey) ? undefined : loginLimit(config, pubkey))
  return { pubkey, origin: new URL(url).origin }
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

function askForPasskey({ parts, request, reply }: Call, step: Step): FastifyReply {
  request.outcome = 'passkey step'
  sendRefusal(passkeyRequired(parts, step.pubkey, { passkey: beginStep(parts, reply, step) }), request, reply)
  return reply
}
