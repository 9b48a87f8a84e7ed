// What each stored field must look like. Stored rosters, imports and requests are all held to these.

import { isObject } from '../util/text.js'
import { MAX_ROLES, ROLE_NAME, USERNAME } from './names.js'
import { LIMITS } from './roster.js'

type Test = (value: unknown) => boolean
export type Shape = Record<string, Test>

const text =
  (form: RegExp): Test =>
  (value) =>
    typeof value === 'string' && form.test(value)
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value)
const listOf =
  (test: Test, max: number): Test =>
  (value) =>
    Array.isArray(value) && value.length <= max && value.every(test)
const objectOf =
  (shape: Shape): Test =>
  (value) =>
    wrongField(value, shape) === undefined
const upTo =
  (max: number): Test =>
  (value) =>
    Number.isInteger(value) && Number(value) >= 0 && Number(value) <= max

/** The first field that does not fit. An unknown one counts: it may be a misspelled "blocked". */
export function wrongField(value: unknown, shape: Shape): string | undefined {
  if (!isObject(value)) return Object.keys(shape)[0]
  return (
    Object.keys(value).find((name) => !Object.hasOwn(shape, name)) ??
    Object.keys(shape).find((name) => !shape[name]?.(value[name]))
  )
}

const pubkey = text(/^[0-9a-f]{64}$/)
const id = text(/^[0-9a-f]{16}$/)
const time = upTo(2 ** 37)
const base64url = text(/^[\w-]{1,1600}$/)
const isTrue: Test = (value) => value === true

/** With nothing that drives a terminal or reverses the text around it. */
const line = (max: number): Test =>
  text(new RegExp(`^[^\\p{Cc}\\p{Cs}\\p{Zl}\\p{Zp}\\p{Bidi_Control}]{1,${max}}$`, 'u'))

export const MEMBER = {
  roles: listOf(text(ROLE_NAME), MAX_ROLES),
  username: optional(text(USERNAME)),
  note: optional(line(LIMITS.noteLength)),
  name: optional(line(LIMITS.personLength)),
  until: optional(time),
  ended: optional(isTrue),
}

export const PASSKEY = {
  id,
  credential_id: base64url,
  public_key: base64url,
  transports: listOf(text(/^[a-z-]{1,16}$/), 8),
  created_at: time,
  name: optional(line(LIMITS.nameLength)),
}

const TOKEN = {
  id,
  hash: base64url,
  name: line(LIMITS.nameLength),
  app: text(/^https?:\/\/[!-~]+$/),
  created_at: time,
  expires_at: time,
  passkey: optional(id),
  by_operator: optional(isTrue),
}

export const ENTRY = {
  pubkey,
  member: optional(objectOf(MEMBER)),
  blocked: optional(isTrue),
  keyless: optional(isTrue),
  needs_passkey: optional(isTrue),
  passkeys: optional(listOf(objectOf(PASSKEY), LIMITS.passkeysPerKey)),
  tokens: optional(listOf(objectOf(TOKEN), LIMITS.tokensPerKey)),
}

const LINK = { hash: base64url, expires_at: time, made_by: optional(pubkey) }
const INVITATION = {
  ...LINK,
  id,
  roles: MEMBER.roles,
  username: MEMBER.username,
  note: MEMBER.note,
  name: MEMBER.name,
  member_until: MEMBER.until,
  created_at: optional(time),
  batch: optional(id),
  uses_left: upTo(LIMITS.members),
  used_by: optional(listOf(base64url, LIMITS.members)),
  revoked: optional(isTrue),
}
const isNamePair: Test = (pair) =>
  Array.isArray(pair) && pair.length === 2 && (text(USERNAME)(pair[0]) || pubkey(pair[0])) && pubkey(pair[1])
const isRestriction: Test = (pair) =>
  Array.isArray(pair) &&
  pair.length === 2 &&
  text(/^[!-~]{1,400}$/)(pair[0]) &&
  MEMBER.roles(pair[1]) &&
  pair[1].length > 0
const COMMON = {
  version: upTo(Number.MAX_SAFE_INTEGER),
  id,
  usernames: listOf(isNamePair, LIMITS.usernames),
  restrictions: optional(listOf(isRestriction, LIMITS.restrictions)),
}

const PENDING = {
  ids: listOf(text(/^[0-9a-f]{22}$/), LIMITS.keys + 1),
  at: time,
  record: isObject,
  entries: listOf(objectOf(ENTRY), 2 * LIMITS.keys),
  restrictions: COMMON.restrictions,
}

export const HEADER = {
  ...COMMON,
  pending: optional(listOf(objectOf(PENDING), LIMITS.pending)),
  revision: upTo(Number.MAX_SAFE_INTEGER),
  history: listOf(id, LIMITS.lineage),
  key_count: upTo(LIMITS.keys),
  passkey_links: listOf(objectOf({ ...LINK, pubkey }), LIMITS.passkeyLinks),
  recovery_links: optional(listOf(objectOf({ ...LINK, pubkey }), LIMITS.passkeyLinks)),
  invitations: listOf(objectOf(INVITATION), LIMITS.invitations + LIMITS.closedInvitations),
}

export const EXPORT = { ...COMMON, over_limits: optional(isTrue), keys: listOf(isObject, LIMITS.keys) }
