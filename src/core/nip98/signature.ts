import type { VerifierName } from '../config/config.js'
import type { Signed } from './event.js'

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

/** With fewer, a batch saves too little. */
const MIN_BATCH = 3
/** How many valid signatures must follow a failed batch before the next is tried. It doubles while batches fail. */
const PAUSE = { least: 32, most: 2048 }

/** Gives the same answers as `loadVerifier`, for many signatures at a time. libsecp256k1 has no batch verification. */
export async function loadBatchVerifier(name: VerifierName): Promise<(batch: Signed[]) => boolean[]> {
  const verify = await loadVerifier(name)
  if (name !== 'noble') return (batch) => batch.map(verify)
  const { verifyBatch } = await import('./batch-verify.js')
  let [pause, validInARow] = [0, 0]
  return (batch) => {
    if (batch.length >= MIN_BATCH && validInARow >= pause) {
      if (verifyBatch(batch)) {
        pause = Math.max(0, pause - batch.length)
        return batch.map(() => true)
      }
      pause = Math.min(Math.max(2 * pause, PAUSE.least), PAUSE.most)
    }
    return batch.map((signed) => {
      const isValid = verify(signed)
      validInARow = isValid ? validInARow + 1 : 0
      return isValid
    })
  }
}
