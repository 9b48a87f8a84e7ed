import type { KeyObject } from 'node:crypto'
import { type SigningKey, toSigningKey } from './signing-key.js'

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
