import { decodeJwt } from 'jose/jwt/decode'
import { noteUse } from '../../features/personal-tokens/uses.js'
import type { Parts } from '../../parts.js'
import { Refusal } from '../../util/errors.js'
import type { Parameters } from '../http/parameters.js'
import { parametersOf } from '../http/parameters.js'
import type { Call } from '../http/route.js'
import type { SignedRequest } from '../nip98/checks.js'
import { eventFromField, eventFromHeader } from '../nip98/decode.js'
import { EMPTY_BODY_SHA256, tagValues } from '../nip98/event.js'
import { toNpub } from '../nip98/nip19.js'
import { claimSignature, verifyEvent } from '../nip98/verify.js'
import { admit } from '../sessions/admit.js'
import { judge } from '../sessions/authenticate.js'
import { ALL_KINDS, LOGIN_KINDS } from '../sessions/kinds.js'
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
  const { roles } = admit(parts, await judge(parts, { kind: 'signature', pubkey }, LOGIN_KINDS))
  return { pubkey, npub: toNpub(pubkey), roles, payload_signed: tagValues(event, 'payload').length > 0 }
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
 * RFC 7662. A client learns of its own tokens alone. A refresh token is never active, so that no backend takes
 * one for an access token.
 */
export async function introspect({ parts, request, caller: client }: Call<'backend'>): Promise<object> {
  const token = parametersOf(request).required('token')
  if (token.startsWith(PERSONAL_TOKEN_PREFIX))
    return client ? { active: false } : introspectPersonal(parts, token)
  const active = await judge(parts, { kind: 'access token', token }, ALL_KINDS)
  return active && !active.fault && (!client || active.client?.id === client.id)
    ? {
        active: true,
        token_type: 'Bearer',
        ...decodeJwt(token),
        roles: active.roles,
        keyless: parts.policy.isKeyless(active.pubkey) || undefined,
      }
    : { active: false }
}

async function introspectPersonal(parts: Parts, token: string): Promise<object> {
  const active = await judge(parts, { kind: 'personal token', token }, ['personal token'])
  if (!active?.personal || active.fault) return { active: false }
  noteUse(parts, active.personal)
  return {
    active: true,
    sub: active.pubkey,
    aud: active.personal.app,
    roles: active.roles,
    exp: active.personal.expires_at,
    keyless: parts.policy.isKeyless(active.pubkey) || undefined,
  }
}
