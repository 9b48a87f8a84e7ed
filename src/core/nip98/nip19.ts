import { bech32 } from '@scure/base'

export function toNpub(pubkey: string): string {
  return bech32.encodeFromBytes('npub', Buffer.from(pubkey, 'hex'))
}

/** The bytes of NIP-19 text with this prefix. The default length is bech32's own limit. */
function decode(text: string, prefix: string, maxLength = 90): Buffer | undefined {
  const decoded = bech32.decodeUnsafe(text.replace(/^nostr:/i, ''), maxLength)
  const bytes = decoded?.prefix === prefix ? bech32.fromWordsUnsafe(decoded.words) : undefined
  return bytes ? Buffer.from(bytes) : undefined
}

/** A 32-byte key, written as hex or in NIP-19 with this prefix, as lower-case hex. Else undefined. */
export function parseKey(text: string, prefix: 'npub' | 'nsec'): string | undefined {
  if (/^[0-9a-f]{64}$/i.test(text)) return text.toLowerCase()
  const bytes = decode(text, prefix)
  return bytes?.length === 32 ? bytes.toString('hex') : undefined
}

/** A public key as people paste it: also as an nprofile, after an @, or at the end of a client's web address. */
export function parsePubkey(pasted: string): string | undefined {
  const text = pasted.trim().replace(/^(@|https:\/\/\S*\/(?=n(pub|profile)1))/i, '')
  const inProfile = fieldsOf(text, 'nprofile')?.(TLV.identifier)[0]
  return inProfile?.length === 32 ? inProfile.toString('hex') : parseKey(text, 'npub')
}

/** Names an event that its author replaces with each edit. */
export interface EventAddress {
  kind: number
  pubkey: string
  /** The "d" tag, for the kinds that have one. */
  identifier?: string
}

const MAX_NADDR = 5000
const TLV = { identifier: 0, relay: 1, author: 2, kind: 3 }

/** Gives a function that finds the values of one type. */
function fieldsOf(text: string, prefix: string): ((type: number) => Buffer[]) | undefined {
  const bytes = decode(text, prefix, MAX_NADDR)
  if (!bytes) return undefined
  const entries: { type: number; value: Buffer }[] = []
  for (let at = 0; at < bytes.length; ) {
    const end = at + 2 + (bytes[at + 1] ?? 0)
    if (end > bytes.length) return undefined
    entries.push({ type: bytes.readUInt8(at), value: bytes.subarray(at + 2, end) })
    at = end
  }
  return (wanted) => entries.flatMap(({ type, value }) => (type === wanted ? [value] : []))
}

/** Undefined unless it is a whole naddr. */
export function parseNaddr(text: string): { address: EventAddress; relays: string[] } | undefined {
  const valuesOf = fieldsOf(text, 'naddr')
  if (!valuesOf) return undefined
  const [[identifier], [author], [kind]] = [
    valuesOf(TLV.identifier),
    valuesOf(TLV.author),
    valuesOf(TLV.kind),
  ]
  if (!identifier || author?.length !== 32 || kind?.length !== 4) return undefined
  return {
    address: { kind: kind.readUInt32BE(), pubkey: author.toString('hex'), identifier: String(identifier) },
    relays: valuesOf(TLV.relay).map(String),
  }
}
