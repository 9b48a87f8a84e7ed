import type { Claims } from '../core/access.js'
import { pairsOf } from './files/yaml-fields.js'
import { entriesOf, YamlFault, type YamlNode } from './files/yaml-tree.js'

export const MAX_CLAIM_BYTES = 2048

/** What the service sets in any token, and what JWT and OpenID Connect keep for the protocol. */
const RESERVED = new Set(
  `iss sub aud exp nbf iat jti typ auth_time nonce acr amr azp at_hash c_hash s_hash sid events cnf act may_act sub_jwk
  _claim_names _claim_sources client_id scope active token_type npub roles groups preferred_username nickname name
  picture email email_verified __proto__`.split(/\s+/),
)

export function isReservedClaim(name: string): boolean {
  return RESERVED.has(name.toLowerCase()) || name.toLowerCase() === 'keyless'
}

/** More claims for the id_token and userinfo. */
export function readClaims(node: YamlNode | undefined): Claims | undefined {
  const entries = [...pairsOf(node, '"claims" is a map, such as {given_name: Ops}')]
  if (!node || entries.length === 0) return undefined
  const tooLarge = new YamlFault(node.offset, `"claims" may take at most ${MAX_CLAIM_BYTES} bytes as JSON`)
  let values = 0

  function toJson({ kind, text, isPlain, items, offset }: YamlNode): unknown {
    // Aliases can make a small file stand for a huge or endless value.
    if (++values > MAX_CLAIM_BYTES / 2) throw tooLarge
    if (kind === 'list') return items.map(toJson)
    if (kind === 'map') {
      const pairs = [...entriesOf({ kind, text, items, offset })]
      if (new Set(pairs.map(([key]) => key.text)).size < pairs.length)
        throw new YamlFault(offset, 'a claim is here twice')
      return Object.fromEntries(pairs.map(([key, value]) => [key.text, toJson(value)]))
    }
    return isPlain && /^(true|false|null|-?(0|[1-9]\d{0,14})(\.\d+)?)$/.test(text) ? JSON.parse(text) : text
  }

  for (const [{ text, offset }] of entries) {
    if (!text) throw new YamlFault(offset, 'a claim needs a name')
    if (RESERVED.has(text.toLowerCase()))
      throw new YamlFault(
        offset,
        `the claim "${text}" is reserved for the service or the protocol. Choose another name`,
      )
  }
  const claims = toJson(node) as Claims
  if (Buffer.byteLength(JSON.stringify(claims)) > MAX_CLAIM_BYTES) throw tooLarge
  // Only the service may say this. It is dropped and not refused, since an older file may have it.
  delete claims.keyless
  return claims
}
