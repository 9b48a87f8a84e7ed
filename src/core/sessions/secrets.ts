// A refresh token is pubkey, handle, secret and tag, in base64url.
//
// - The session's id is the hash of the handle, so neither the id nor the store reveals the handle.
// - The secret changes at each refresh. The store keeps only the hash of the whole token.
// - The tag is an HMAC under a key in the session. It tells an old token, which ends the session, from
//   a made-up one, with no list of all the old ones.
//
// A cookie is pubkey, session id and a secret of its own, so it cannot be made into a refresh token.
//
// A grant's id and refresh token both start with its lineage, APP~SIGN_IN~. A login's lineage is empty.

import { createHmac, hash, randomBytes, timingSafeEqual } from 'node:crypto'
import type { SessionId } from '../store/store.js'

const HANDLE_AT = 32
const SECRET_AT = 48
const TAG_AT = 80
const TOKEN_LENGTH = 128
const TOKEN = /^([\w-]{8}~[\w-]{0,22}~)?[\w-]{128}$/
const COOKIE = /^([0-9a-f]{64})\.((?:[\w-]{8}~[\w-]{22}~)?[\w-]{22})\.[\w-]{43}$/

const encode = (bytes: Buffer): string => bytes.toString('base64url')
const decode = (token: string): Buffer => Buffer.from(token.slice(-TOKEN_LENGTH), 'base64url')
const lineageOf = (token: string): string => token.slice(0, -TOKEN_LENGTH)
const hmac = (key: string, data: Buffer): Buffer => createHmac('sha256', key).update(data).digest()

export function randomKey(): string {
  return encode(randomBytes(16))
}

/** 128 bits of SHA-256. Its inputs are random, so it needs no salt and no stretching. */
export function fingerprint(secret: string | Buffer): string {
  // By way of hex, which takes half as long as a digest in a buffer of its own. Every check makes one.
  return Buffer.from(hash('sha256', secret, 'hex'), 'hex').toString('base64url', 0, 16)
}

export function newLineage(app: string, signInSid = ''): string {
  return `${fingerprint(app).slice(0, 8)}~${signInSid}~`
}

function withTag(body: Buffer, tagKey: string): string {
  return encode(Buffer.concat([body, hmac(tagKey, body).subarray(0, 16)]))
}

export function firstRefreshToken(pubkey: string, tagKey: string, lineage = ''): string {
  return (
    lineage + withTag(Buffer.concat([Buffer.from(pubkey, 'hex'), randomBytes(TAG_AT - HANDLE_AT)]), tagKey)
  )
}

/** The same token and salt give the same successor, which lets a retry get it without it being stored. */
export function nextRefreshToken(token: string, salt: string, tagKey: string): string {
  const bytes = decode(token)
  return lineageOf(token) + withTag(Buffer.concat([bytes.subarray(0, SECRET_AT), hmac(salt, bytes)]), tagKey)
}

export function isRefreshTokenShaped(token: string): boolean {
  return TOKEN.test(token)
}

/** The session that a token of the right shape claims to belong to. */
export function sessionIdOf(token: string): SessionId {
  const bytes = decode(token)
  return {
    pubkey: bytes.toString('hex', 0, HANDLE_AT),
    sid: lineageOf(token) + fingerprint(bytes.subarray(HANDLE_AT, SECRET_AT)),
  }
}

export function wasIssued(token: string, tagKey: string): boolean {
  const bytes = decode(token)
  return timingSafeEqual(bytes, decode(withTag(bytes.subarray(0, TAG_AT), tagKey)))
}

export function newCookie({ pubkey, sid }: SessionId): string {
  return `${pubkey}.${sid}.${encode(randomBytes(32))}`
}

export function sessionIdOfCookie(cookie: string): SessionId | undefined {
  const [, pubkey, sid] = COOKIE.exec(cookie) ?? []
  return pubkey && sid ? { pubkey, sid } : undefined
}

/** Covers the origin too, so a cookie is no good at another. */
export function cookieFingerprint(cookie: string, origin: string): string {
  return fingerprint(`${origin} ${cookie}`)
}

export const PERSONAL_TOKEN_PREFIX = 'nauth_'

/** Letters and digits only, so that it survives a URL, a shell and a double click. */
export function newPersonalToken(): string {
  return PERSONAL_TOKEN_PREFIX + randomBytes(24).toString('hex')
}
