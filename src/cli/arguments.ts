import { OperatorError } from '../errors.js'
import { parseKey } from '../nostr/nip19.js'

/** The text is not repeated, since it may be a secret key. */
export function readPubkey(text: string): string {
  const pubkey = parseKey(text.trim(), 'npub')
  if (pubkey) return pubkey
  throw new OperatorError('KEY: must be a whole npub, or 64 hex digits. Never give a secret key (nsec).')
}
