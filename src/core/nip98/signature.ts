import type { VerifierName } from '../config/config.js'
import type { NostrEvent } from './event.js'

export type Signed = Pick<NostrEvent, 'id' | 'pubkey' | 'sig'>

type Bip340 = (signature: Uint8Array, message: Uint8Array, pubkey: Uint8Array) => boolean

async function loadLibrary(name: VerifierName): Promise<Bip340> {
  if (name === 'noble') return (await import('@noble/curves/secp256k1.js')).schnorr.verify
  const { verifySchnorr } = await import('tiny-secp256k1')
  return (signature, message, pubkey) => verifySchnorr(message, pubkey, signature)
}

/** BIP-340. Both libraries throw on some bad input, which is one more way of saying no. */
export async function loadVerifier(name: VerifierName): Promise<(signed: Signed) => boolean> {
  const verify = await loadLibrary(name)
  return ({ id, pubkey, sig }) => {
    try {
      return verify(Buffer.from(sig, 'hex'), Buffer.from(id, 'hex'), Buffer.from(pubkey, 'hex'))
    } catch {
      return false
    }
  }
}
