import { Refusal } from '../../util/errors.js'
import { decodeText, parseJsonObject } from '../../util/text.js'
import { asEvent, EMPTY_BODY_SHA256, EVENT_FIELDS, type NostrEvent, sha256Hex } from './event.js'

export interface DecodedRequest {
  event: NostrEvent
  /** What a payload tag must hold. An event that is itself the body cannot sign it. */
  bodySha256: string
}

export function decodeRequest(authorization: string | undefined, body: Uint8Array): DecodedRequest {
  const inHeader = eventFromHeader(authorization)
  if (inHeader) return { event: inHeader, bodySha256: body.length ? sha256Hex(body) : EMPTY_BODY_SHA256 }
  const inBody = eventFromBody(body)
  if (inBody) return { event: inBody, bodySha256: EMPTY_BODY_SHA256 }
  throw new Refusal(
    'missing_event',
    'No event was sent. Send a signed NIP-98 event as "Authorization: Nostr <base64>", or as the JSON body {"event": {...}}.',
  )
}

/** Undefined when the header is absent or has another scheme. */
export function eventFromHeader(authorization: string | undefined): NostrEvent | undefined {
  const encoded = /^nostr\s+(\S.*)$/is.exec(authorization?.trim() ?? '')?.[1]
  if (!encoded) return undefined
  // Buffer.from skips what is not base64 instead of failing.
  const isBase64 = /^[\w+/-]+={0,2}$/.test(encoded)
  const value = isBase64 && parseJsonObject(decodeText(Buffer.from(encoded, 'base64')))
  if (!value) {
    throw new Refusal(
      'invalid_request',
      'The Authorization header cannot be decoded. After "Nostr ", send the base64 of the event\'s JSON, on one line.',
    )
  }
  return asEvent(value)
}

/** Reads the "event" field of a body: an event, or its JSON text. */
export function eventFromField(field: unknown): NostrEvent | undefined {
  if (field === undefined || field === null) return undefined
  if (typeof field !== 'string') return asEvent(field)
  const value = parseJsonObject(field)
  if (!value) throw new Refusal('invalid_request', '"event" is text, but not the JSON text of an event.')
  return asEvent(value)
}

function eventFromBody(body: Uint8Array): NostrEvent | undefined {
  const text = decodeText(body)?.trim()
  if (text === '') return undefined
  const value = parseJsonObject(text)
  if (!value) {
    throw new Refusal('invalid_request', 'The body is not a JSON object in UTF-8. Send {"event": {...}}.')
  }
  if ('event' in value && !('sig' in value && 'tags' in value)) return eventFromField(value.event)
  return EVENT_FIELDS.some((field) => field in value) ? asEvent(value) : undefined
}
