import { sign } from 'node:crypto'
import { promisify } from 'node:util'
import type { JWSHeaderParameters, JWTPayload } from 'jose'
import { JOSEError, JWKSNoMatchingKey } from 'jose/errors'
import { compactVerify } from 'jose/jws/compact/verify'
import { decodeText, parseJsonObject } from '../../util/text.js'
import type { KeyRing, SigningKey } from './signing-key.js'

const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url')
const signOffThread = promisify(sign)

/** With Node's own sign: jose's way through WebCrypto took a fifth of the event loop's time in a login. */
export async function signJwt(keys: KeyRing, claims: JWTPayload, typ = 'JWT'): Promise<string> {
  const { alg, kid, privateKey } = keys.signing()
  const signed = `${encode({ alg, kid, typ })}.${encode(claims)}`
  const job = [
    alg === 'EdDSA' ? null : 'sha256',
    Buffer.from(signed),
    { key: privateKey, dsaEncoding: 'ieee-p1363' },
  ] as const
  // Only RSA takes longer than it takes to wake another thread.
  const signature = alg === 'RS256' ? await signOffThread(...job) : sign(...job)
  return `${signed}.${signature.toString('base64url')}`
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
    if (error instanceof JOSEError) return undefined
    throw error
  }
}

// The key decides the algorithm. A token's header may only agree with it.
function keyFor(keys: KeyRing, { kid, alg }: JWSHeaderParameters): SigningKey {
  const key = keys.published().find((known) => known.kid === kid && known.alg === alg)
  if (!key) throw new JWKSNoMatchingKey()
  return key
}
