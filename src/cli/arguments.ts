import type { Environment } from '../core/config/environment.js'
import { duration } from '../core/config/values.js'
import { parsePubkey } from '../core/nip98/nip19.js'
import { causeOf, OperatorError } from '../util/errors.js'

/** What a command gets, before its arguments. */
export interface Invocation<Options = Record<string, never>> {
  environment: Environment
  options: Partial<Options>
}

/** The text is not repeated, since it may be a secret key. */
export function readPubkey(text: string): string {
  const pubkey = parsePubkey(text)
  if (pubkey) return pubkey
  throw new OperatorError(
    'KEY: must be a whole npub or nprofile, or 64 hex digits. Never give a secret key (nsec).',
  )
}

export function readId(text: string, listedBy: string): string {
  if (/^[0-9a-f]{16}$/.test(text.trim())) return text.trim()
  throw new OperatorError(`ID: must be one of the ids that "${listedBy}" shows.`)
}

/** Gives seconds. */
export function readTtl(text: string): number {
  try {
    return duration('1s', '365d')(text.trim())
  } catch (error) {
    throw new OperatorError(`--ttl: ${causeOf(error)}. Example: --ttl 7d`)
  }
}
