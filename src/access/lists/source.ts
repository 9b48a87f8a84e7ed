import { unescape as percentDecode } from 'node:querystring'
import { relayUrl } from '../../config/values.js'
import { sha256Hex } from '../../core/nip98/event.js'
import { type EventAddress, parseKey, parseNaddr } from '../../core/nip98/nip19.js'
import { YamlFault, type YamlNode } from '../files/yaml-tree.js'

const FOLLOWS = 3
/** A follow set and a starter pack (NIP-51). */
const STARTER_PACK = 39089
const SET_KINDS = [30000, STARTER_PACK]
const MAX_OWN_RELAYS = 5
const LOOPBACK_HOST = /^(localhost|127(\.\d+){3}|\[::1\])$/

export interface ListSource {
  /** It does not depend on how the list is written. */
  id: string
  /** As the access file has it. */
  name: string
  /** Undefined for a nostr.json file. */
  address?: EventAddress
  /** The file's URL, or the relays that the naddr names. */
  places: string[]
}

export function readListSource({ text, offset }: YamlNode): ListSource {
  const name = text.trim()
  const refuse = (message: string): never => {
    throw new YamlFault(offset, message)
  }
  if (/^follows:/i.test(name)) {
    const pubkey =
      parseKey(name.slice('follows:'.length), 'npub') ?? refuse('a whole npub must come after "follows:"')
    return { id: `${FOLLOWS}:${pubkey}`, name, address: { kind: FOLLOWS, pubkey }, places: [] }
  }
  if (/^(nostr:)?(nevent|note)1/i.test(name))
    refuse(
      "this names one edition of a list. Copy the list's naddr instead, or on following.space its web address",
    )
  // Many clients give a web address that ends with the naddr.
  const naddr = /^(?:nostr:|https:\/\/[^?#]*\/(?=naddr1\w{50}))?(naddr1.*)/is.exec(name)?.[1]
  if (naddr) {
    const { address, relays } =
      parseNaddr(naddr) ?? refuse('this naddr has a bad checksum or length. Copy it again')
    const { kind, pubkey, identifier } = address
    if (!SET_KINDS.includes(kind))
      refuse(`this naddr is of kind ${kind}, and not a follow set (30000) or a starter pack (39089)`)
    return {
      id: `${kind}:${pubkey}:${identifier}`,
      name,
      address,
      places: relays.filter(isRelayUrl).slice(0, MAX_OWN_RELAYS),
    }
  }
  const url = URL.parse(name)
  if (!url || !/^https?:$/.test(url.protocol))
    return refuse(
      'a list is an naddr, or "follows:" and an npub with no space between, or the URL of a nostr.json',
    )
  if (url.host === 'following.space' && url.pathname.startsWith('/d/')) {
    const identifier = percentDecode(url.pathname.slice('/d/'.length))
    const pubkey =
      parseKey(url.searchParams.get('p') ?? '', 'npub') ??
      refuse('this address lacks "?p=" and its author. Copy the whole of it')
    return {
      id: `${STARTER_PACK}:${pubkey}:${identifier}`,
      name,
      address: { kind: STARTER_PACK, pubkey, identifier },
      places: [],
    }
  }
  if (url.protocol === 'http:' && !LOOPBACK_HOST.test(url.hostname))
    refuse('this URL must be https, or anyone on the way could add members')
  if (url.username || url.password) refuse('this URL may not have a user or password')
  return { id: url.href, name, places: [url.href] }
}

/** For metrics, which hold no public key and no URL's query. */
export function labelOf({ id, name }: ListSource): string {
  const hash = sha256Hex(Buffer.from(id)).slice(0, 8)
  return /^follows:/i.test(name) ? `follows:${hash}` : name.replace(/\?.*/s, `?${hash}`)
}

function isRelayUrl(text: string): boolean {
  try {
    return Boolean(relayUrl(text))
  } catch {
    return false
  }
}
