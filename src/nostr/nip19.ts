import { bech32 } from '@scure/base'

export function toNpub(pubkey: string): string {
  return bech32.encodeFromBytes('npub', Buffer.from(pubkey, 'hex'))
}

/** A 32-byte key, written as hex or in NIP-19 with this prefix, as lower-case hex. Else undefined. */
export function parseKey(text: string, prefix: 'npub' | 'nsec'): string | undefined {
  if (/^[0-9a-f]{64}$/i.test(text)) return text.toLowerCase()
  const decoded = bech32.decodeUnsafe(text.replace(/^nostr:/i, ''))
  const bytes = decoded?.prefix === prefix ? bech32.fromWordsUnsafe(decoded.words) : undefined
  return bytes?.length === 32 ? Buffer.from(bytes).toString('hex') : undefined
}
