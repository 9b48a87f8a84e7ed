import type { KeyObject } from 'node:crypto'
import { createPublicKey, generateKeyPair } from 'node:crypto'
import { promisify } from 'node:util'
import type { JWK } from 'jose'
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint'
import { type Algorithm, checkKey } from '../config/private-keys.js'

export interface SigningKey {
  kid: string
  alg: Algorithm
  privateKey: KeyObject
  publicKey: KeyObject
  publicJwk: JWK
  /** Unknown for a key that the operator supplied. */
  createdAt?: number
}

export async function toSigningKey(privateKey: KeyObject): Promise<SigningKey> {
  const alg = checkKey(privateKey)
  const publicKey = createPublicKey(privateKey)
  const jwk = publicKey.export({ format: 'jwk' }) as JWK
  const kid = await calculateJwkThumbprint(jwk)
  return { kid, alg, privateKey, publicKey, publicJwk: { ...jwk, kid, alg, use: 'sig' } }
}

export async function generateSigningKey(alg: Algorithm): Promise<SigningKey> {
  const generate = promisify(generateKeyPair)
  const pairs = {
    RS256: () => generate('rsa', { modulusLength: 2048 }),
    ES256: () => generate('ec', { namedCurve: 'P-256' }),
    EdDSA: () => generate('ed25519'),
  }
  return toSigningKey((await pairs[alg]()).privateKey)
}

export interface KeyRing {
  signing(): SigningKey
  published(): readonly SigningKey[]
}

/** The keys of SIGNING_KEY: the first signs, and all are published. */
export async function fixedKeyRing(privateKeys: readonly KeyObject[]): Promise<KeyRing> {
  const parsed = await Promise.all(privateKeys.map(toSigningKey))
  // Some consumers refuse a set that has one kid twice.
  const keys = [...new Map(parsed.map((key) => [key.kid, key])).values()]
  return { signing: () => keys[0] as SigningKey, published: () => keys }
}
