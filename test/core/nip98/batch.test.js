import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { schnorr } from '@noble/curves/secp256k1.js'
import fc from 'fast-check'
import t from 'tap'
import { verifyBatch } from '../../../dist/core/nip98/batch-verify.js'
import { loadBatchVerifier, loadVerifier } from '../../../dist/core/nip98/signature.js'
import { signEvent } from '../../helpers/events.js'

const { Fn, Fp } = schnorr.Point
const valid = Array.from({ length: 8 }, () => signEvent({ url: 'https://a.example' }))
const hex = (number) => number.toString(16).padStart(64, '0')
const shifted = (event, by) => ({
  ...event,
  sig: event.sig.slice(0, 64) + hex(Fn.create(BigInt(`0x${event.sig.slice(64)}`) + by)),
})
const folder = process.env.VECTORS_DIR

t.test(
  "each of BIP-340's vectors decides a batch, at each place in it",
  { skip: !folder && 'set VECTORS_DIR to a folder with bip340.csv' },
  async (t) => {
    const rows = readFileSync(join(folder, 'bip340.csv'), 'utf8').toLowerCase().trim().split('\n').slice(1)
    t.equal(rows.length, 19)
    for (const [index, , pubkey, , id, sig, result] of rows.map((row) => row.split(',')))
      for (const place of [0, 1, 2, 3])
        t.equal(
          verifyBatch(valid.slice(0, 3).toSpliced(place, 0, { id, pubkey, sig })),
          result === 'true',
          `row ${index} at ${place}`,
        )
  },
)

t.test('errors that cancel each other do not pass', async (t) => {
  const [one, two, ...rest] = valid
  t.ok(verifyBatch([...valid, ...valid]))
  for (const by of [1n, 2n ** 128n, Fn.ORDER >> 1n]) {
    t.notOk(verifyBatch([shifted(one, by), shifted(two, -by), ...rest]))
    t.notOk(verifyBatch([...rest, shifted(one, by), shifted(one, -by)]))
  }
  const withS = (event, other) => ({ ...event, sig: event.sig.slice(0, 64) + other.sig.slice(64) })
  t.notOk(verifyBatch([withS(one, two), withS(two, one), ...rest]))
})

t.test('it agrees with noble and with libsecp256k1 on every signature', async (t) => {
  const singles = await Promise.all(['noble', 'libsecp256k1'].map(loadVerifier))
  const number = fc
    .oneof(fc.constantFrom(0n, 1n, 5n, Fn.ORDER, Fp.ORDER, 2n ** 256n - 1n), fc.bigInt(0n, 2n ** 256n - 1n))
    .map(hex)
  const damaged = fc.tuple(fc.constantFrom(...valid), fc.nat(3), number).map(([event, part, text]) => {
    const [id, pubkey, r, s] = [event.id, event.pubkey, event.sig.slice(0, 64), event.sig.slice(64)].with(
      part,
      text,
    )
    return { id, pubkey, sig: r + s }
  })
  const batches = fc.array(
    fc.oneof({ arbitrary: fc.constantFrom(...valid), weight: 6 }, { arbitrary: damaged, weight: 1 }),
    { maxLength: 6 },
  )
  async function agrees(batch) {
    const answers = (await loadBatchVerifier('noble'))(batch)
    return (
      singles.every((verify) => String(batch.map(verify)) === String(answers)) &&
      verifyBatch(batch) === !answers.includes(false)
    )
  }
  await t.resolves(fc.assert(fc.asyncProperty(batches, agrees), { seed: 27235, numRuns: 100 }))
})

t.test('while batches keep failing none is tried, and later they are again', async (t) => {
  const verify = await loadBatchVerifier('noble')
  let reads = 0
  // One by one, each signature is read once. A batch that fails reads it once more.
  const counted = Object.defineProperty({ ...valid[0] }, 'sig', { get: () => ++reads && valid[0].sig })
  function wasBatched(last) {
    reads = 0
    verify([counted, ...valid.slice(1, 7), last])
    return reads > 1
  }
  const forged = shifted(valid[7], 1n)
  t.strictSame([forged, forged, forged].map(wasBatched), [true, false, false])
  verify(valid.slice(0, 8).flatMap((one) => [one, one, one]))
  t.notOk(wasBatched(forged), 'not after 24 valid ones')
  verify(valid.slice(0, 8).flatMap((one) => [one, one, one, one]))
  t.ok(wasBatched(forged), 'but after 32')
})
