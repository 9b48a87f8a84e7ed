// What every read from a relay or a host has in common.
import { VERSION } from '../version.js'

export const READ_TIMEOUT = 10_000
export const MAX_ANSWER_BYTES = 8 * 2 ** 20
export const TOO_SLOW = `did not finish within ${READ_TIMEOUT / 1000} s`

/** Bot filters refuse a caller that has none. */
export const USER_AGENT = `nostr-auth/${VERSION}`

export function tooLarge(maxBytes: number): string {
  return `sent over ${maxBytes / 1024} KiB`
}
