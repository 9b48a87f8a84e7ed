// What a command sends in place of an admin key. It shows that the caller can read the signing keys.
import type { KeyRing } from './key-ring.js'
import { seal, unseal } from './seal.js'

const LIFE = 60_000

/** It is good for one method and URL, such as "GET /auth/nostr/users". */
export function makeCommandPass(keys: KeyRing, request: string, now: number): string {
  return seal(keys, `command ${request}`, [now])
}

export function isCommandPass(keys: KeyRing, request: string, pass: string, now: number): boolean {
  return Math.abs(now - Number(unseal(keys, `command ${request}`, pass)?.[0])) < LIFE
}
