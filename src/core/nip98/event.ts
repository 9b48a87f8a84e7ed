import { createHash } from 'node:crypto'
import { Refusal } from '../../util/errors.js'
import { isObject } from '../../util/text.js'

export const HTTP_AUTH_KIND = 27235

export interface NostrEvent {
  id: string
  pubkey: string
  created_at: number
  kind: number
  tags: string[][]
  content: string
  sig: string
}

type FieldRule = [test: (value: unknown) => boolean, form: string]

const isString = (value: unknown): value is string => typeof value === 'string'
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0
const isTag = (value: unknown): boolean => Array.isArray(value) && value.every(isString)
const hex = (length: number): FieldRule => [
  (value) => isString(value) && value.length === length && /^[0-9a-f]+$/.test(value),
  `${length} lower-case hex digits`,
]

const FIELDS: Record<keyof NostrEvent, FieldRule> = {
  id: hex(64),
  pubkey: hex(64),
  created_at: [isCount, 'a whole number of seconds since 1970'],
  kind: [isCount, 'a whole number'],
  tags: [(value) => Array.isArray(value) && value.every(isTag), 'an array of arrays of strings'],
  content: [isString, 'a string'],
  sig: hex(128),
}

export const EVENT_FIELDS: readonly string[] = Object.keys(FIELDS)

// With two of one of these, the signer and the service could each read a different one.
const SINGLE_TAGS = ['u', 'method', 'payload']

/** Whether it has the form of an event of any kind. */
export function isEvent(value: unknown): value is NostrEvent {
  return isObject(value) && Object.entries(FIELDS).every(([field, [test]]) => test(value[field]))
}

/** Checks the form alone, and converts nothing: an event is hashed exactly as it came. */
export function asEvent(value: unknown): NostrEvent {
  if (!isObject(value)) throw malformed('"event" must be a signed event: an object, or its JSON text.')
  for (const [field, [test, form]] of Object.entries(FIELDS)) {
    if (value[field] === undefined)
      throw malformed(`The event has no "${field}". Send the whole signed event.`)
    if (!test(value[field])) throw malformed(`The event's "${field}" must be ${form}.`)
  }
  const event = value as unknown as NostrEvent
  for (const name of SINGLE_TAGS) {
    if (tagValues(event, name).length > 1)
      throw malformed(`"tags" has more than one "${name}" tag. Keep one.`)
  }
  if (!tagValues(event, 'expiration').every((time) => /^\d+$/.test(time))) {
    throw malformed('The "expiration" tag in "tags" must be a whole number of seconds since 1970.')
  }
  return event
}

function malformed(message: string): Refusal {
  return new Refusal('malformed_event', message)
}

export function tagValues(event: NostrEvent, name: string): string[] {
  return event.tags.filter((tag) => tag[0] === name).map((tag) => tag[1] ?? '')
}

/** The id of NIP-01. JSON.stringify gives the serialisation that other Nostr libraries hash. */
export function hashEvent(event: Omit<NostrEvent, 'id' | 'sig'>): string {
  const { pubkey, created_at, kind, tags, content } = event
  return sha256Hex(Buffer.from(JSON.stringify([0, pubkey, created_at, kind, tags, content])))
}

export function sha256Hex(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex')
}

export const EMPTY_BODY_SHA256: string = sha256Hex(new Uint8Array())

/** All that a check of the signature needs. */
export type Signed = Pick<NostrEvent, 'id' | 'pubkey' | 'sig'>
