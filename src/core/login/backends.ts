import { Refusal } from '../../util/errors.js'
import type { Extensions } from '../extensions.js'
import type { Parameters } from '../http/parameters.js'
import { parametersOf } from '../http/parameters.js'
import type { Call } from '../http/route.js'
import type { SignedRequest } from '../nip98/checks.js'
import { eventFromField, eventFromHeader } from '../nip98/decode.js'
import { EMPTY_BODY_SHA256, tagValues } from '../nip98/event.js'
import { toNpub } from '../nip98/nip19.js'
import { claimSignature, verifyEvent } from '../nip98/verify.js'
import { admit } from '../sessions/admit.js'
import { authenticate } from '../sessions/authenticate.js'
import { API_KINDS, LOGIN_KINDS } from '../sessions/kinds.js'
import { PERSONAL_TOKEN_PREFIX } from '../sessions/secrets.js'

/** Checks a NIP-98 request that a backend received on a route of its own. */
export async function verify({ parts, request }: Call): Promise<object> {
  const parameters = parametersOf(request)
  const received = readRequest(parameters)
  const event =
    eventFromHeader(parameters.optional('authorization')) ?? eventFromField(parameters.value('event'))
  if (!event) {
    throw new Refusal(
      'missing_event',
      'No event was sent. Pass the "Nostr ..." header as "authorization", or send "event".',
    )
  }
  await verifyEvent(parts, event, received)
  const { pubkey } = event
  request.pubkey = pubkey
  await claimSignature(parts, event)
  const { roles, customClaims: claims } = admit(
    parts,
    await authenticate(parts, { kind: 'signature', pubkey }, LOGIN_KINDS),
  )
  const payload_signed = tagValues(event, 'payload').length > 0
  return { pubkey, npub: toNpub(pubkey), roles, claims, payload_signed }
}

function readRequest(parameters: Parameters): SignedRequest {
  const url = parameters.required('url')
  if (!/^[a-z][a-z\d+.-]*:\/\/[^/]/i.test(url)) {
    throw new Refusal(
      'invalid_request',
      '"url" must be the absolute URL that the client called, with its query.',
    )
  }
  const bodySha256 = parameters.optional('body_sha256')?.toLowerCase() ?? EMPTY_BODY_SHA256
  if (!/^[0-9a-f]{64}$/.test(bodySha256))
    throw new Refusal('invalid_request', '"body_sha256" must be 64 hex digits.')
  return { urls: [url], method: parameters.required('method'), bodySha256 }
}

/**
 * RFC 7662. A client learns only of tokens that are its own or for its audience. A refresh token is never active, so
 * that no backend takes one for an access token.
 */
export async function introspect(
  { parts, request, caller: client }: Call<'backend'>,
  { introspectPersonalToken }: Extensions,
): Promise<object> {
  const token = parametersOf(request).required('token')
  if (token.startsWith(PERSONAL_TOKEN_PREFIX) && !client && introspectPersonalToken)
    return introspectPersonalToken(token)
  const verdict = await authenticate(parts, { kind: 'access token', token }, API_KINDS)
  if (!verdict?.claims || verdict.fault) return { active: false }
  const { sub, npub, aud, sid, amr, client_id, scope, act, iat, exp, jti } = verdict.claims
  if (client && client_id !== client.id && aud !== client.audience) return { active: false }
  const ofToken = {
    active: true,
    token_type: 'Bearer',
    iss: parts.config.publicUrl,
    sub,
    npub,
    aud,
    sid,
    amr,
    client_id,
    scope,
    act,
    iat,
    exp,
    jti,
  }
  // Roles and the hook's claims are as they are now, and not as the token has them.
  return Object.assign(ofToken, verdict.customClaims, {
    roles: verdict.roles,
    keyless: verdict.account.keyless,
  })
}
