// BatchVerify of BIP-340, step by step, on noble's primitives. The comments are the steps' names there.

import { randomBytes } from 'node:crypto'
import { mulAddUnsafe } from '@noble/curves/abstract/curve.js'
import { schnorr } from '@noble/curves/secp256k1.js'
import type { Signed } from './event.js'

const { Point, utils } = schnorr
const { Fn } = Point
const int = (hex: string): bigint => BigInt(`0x${hex}`)

/** From 1 to 2^128. Without a fresh one for each signature, two errors could be made to cancel. */
const randomFactor = (): bigint => int(randomBytes(16).toString('hex')) + 1n

/** True only if every signature is valid. False says nothing about any one of them. */
export function verifyBatch(batch: readonly Signed[]): boolean {
  const points = []
  const scalars = []
  let sum = 0n
  try {
    for (const { id, pubkey, sig } of batch) {
      const a = randomFactor()
      // P = lift_x(int(pk)), which throws if that fails.
      const P = utils.lift_x(int(pubkey))
      // r = int(sig[0:32]) and R = lift_x(r), which also throws if r ≥ p.
      const R = utils.lift_x(int(sig.slice(0, 64)))
      // s = int(sig[32:64]). Fail if s ≥ n, and as noble's own verify does, if s = 0.
      const s = int(sig.slice(64))
      if (!Fn.isValidNot0(s)) return false
      // e = int(hash_BIP0340/challenge(bytes(r) || bytes(P) || m)) mod n.
      const hash = utils.taggedHash('BIP0340/challenge', Buffer.from(sig.slice(0, 64) + pubkey + id, 'hex'))
      const e = Fn.create(int(Buffer.from(hash).toString('hex')))
      points.push(R, P)
      scalars.push(a, Fn.mul(a, e))
      sum = Fn.add(sum, Fn.mul(a, s))
    }
  } catch {
    return false
  }
  // Fail unless (a1·s1 + … + au·su)·G = a1·R1 + … + au·Ru + (a1·e1)·P1 + … + (au·eu)·Pu.
  return mulAddUnsafe(Point, [...points, Point.BASE], [...scalars, Fn.neg(sum)]).is0()
}
