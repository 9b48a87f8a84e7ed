import { schnorr } from '@noble/curves/secp256k1.js'
import type { NostrEvent } from './event.js'

export type Signed = Pick<NostrEvent, 'id' | 'pubkey' | 'sig'>

/** BIP-340. noble throws on some bad input, which is one more way of saying no. */
export function verifySignature({ id, pubkey, sig }: Signed): boolean {
  try {
    return schnorr.verify(Buffer.from(sig, 'hex'), Buffer.from(id, 'hex'), Buffer.from(pubkey, 'hex'))
  } catch {
    return false
  }
}
