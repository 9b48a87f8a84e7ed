import { compactVerify, errors, type JWSHeaderParameters, type JWTPayload, SignJWT } from 'jose'
import { decodeText, parseJsonObject } from '../text.js'
import type { KeyRing } from './key-ring.js'
import type { SigningKey } from './signing-key.js'

export function signJwt(keys: KeyRing, claims: JWTPayload): Promise<string> {
  const { alg, kid, privateKey } = keys.signing()
  return new SignJWT(claims).setProtectedHeader({ alg, kid, typ: 'JWT' }).sign(privateKey)
}

/** The claims of a JWT that this issuer signed with a published key, whether or not it has expired. */
export async function verifyJwt(
  keys: KeyRing,
  issuer: string,
  token: string,
): Promise<{ claims: JWTPayload; kid: string | undefined } | undefined> {
  try {
    const { payload, protectedHeader } = await compactVerify(
      token,
      (header) => keyFor(keys, header).publicKey,
    )
    const claims = parseJsonObject(decodeText(payload))
    return claims?.iss === issuer ? { claims, kid: keyFor(keys, protectedHeader).kid } : undefined
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined
    throw error
  }
}

// The key decides the algorithm. A token's header may only agree with it.
function keyFor(keys: KeyRing, { kid, alg }: JWSHeaderParameters): SigningKey {
  const key = keys.published().find((known) => known.kid === kid && known.alg === alg)
  if (!key) throw new errors.JWKSNoMatchingKey()
  return key
}
