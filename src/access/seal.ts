// Lets any replica, or a command that can read the signing keys, vouch for a short text without storing it.
// A seal is no JWT, so no backend can take it for a token.
import { createHmac } from 'node:crypto'
import type { KeyRing, SigningKey } from '../core/tokens/signing-key.js'
import { isOneOfSecrets } from '../util/secrets.js'

function tagOf({ privateKey }: SigningKey, purpose: string, text: string): string {
  const secret = privateKey.export({ type: 'pkcs8', format: 'der' })
  return createHmac('sha256', secret)
    .update(JSON.stringify([purpose, text]))
    .digest('base64url')
}

/** The fields may hold no dot. */
export function seal(keys: KeyRing, purpose: string, fields: readonly (string | number)[]): string {
  const text = fields.join('.')
  return `${text}.${tagOf(keys.signing(), purpose, text)}`
}

/** The fields, if a published key sealed them for this purpose. */
export function unseal(keys: KeyRing, purpose: string, sealed: string): string[] | undefined {
  const fields = sealed.split('.')
  const tag = fields.pop() ?? ''
  const expected = keys.published().map((key) => tagOf(key, purpose, fields.join('.')))
  return isOneOfSecrets(expected, tag) ? fields : undefined
}

// What a command sends in place of an admin key. It shows that the caller can read the signing keys.

const PASS_TTL_MS = 60_000

/** It is good for one method and URL, such as "GET /auth/nostr/users". */
export function makeCommandPass(keys: KeyRing, request: string, now: number): string {
  return seal(keys, `command ${request}`, [now])
}

export function isCommandPass(keys: KeyRing, request: string, pass: string, now: number): boolean {
  return Math.abs(now - Number(unseal(keys, `command ${request}`, pass)?.[0])) < PASS_TTL_MS
}
