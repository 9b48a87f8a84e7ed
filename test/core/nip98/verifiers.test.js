import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import fc from 'fast-check'
import t from 'tap'
import { VERIFIERS } from '../../../dist/core/config/config.js'
import { loadVerifier } from '../../../dist/core/nip98/signature.js'
import { VerifierPool } from '../../../dist/core/nip98/verifier-pool.js'
import { forge, signEvent } from '../../helpers/events.js'

const hex = (bytes) => Buffer.from(bytes).toString('hex')

t.test('both libraries accept what is signed, and refuse it once it is changed', async (t) => {
  const verifiers = await Promise.all(VERIFIERS.map(loadVerifier))
  const bytes = fc.uint8Array({ minLength: 32, maxLength: 32 })
  const secretKey = bytes.map((key) => Uint8Array.of(1, ...key.subarray(1)))
  const word = fc.oneof(bytes.map(hex), fc.constantFrom('0'.repeat(64), 'f'.repeat(64), ''))
  const agree = (secretKey, url, part, word) => {
    const event = signEvent({ user: { secretKey }, url })
    const changes = [
      { id: word },
      { pubkey: word },
      { sig: word + event.sig.slice(64) },
      { sig: event.sig.slice(0, 64) + word },
    ]
    return verifiers.every((verify) => verify(event) && !verify({ ...event, ...changes[part] }))
  }
  t.doesNotThrow(() =>
    fc.assert(fc.property(secretKey, fc.string(), fc.nat(3), word, agree), { seed: 27235, numRuns: 200 }),
  )
})

for (const name of VERIFIERS) {
  t.test(`the ${name} pool gives each signature its own answer, and refuses past its bound`, async (t) => {
    const pool = new VerifierPool(name, 1, t.fail)
    t.teardown(() => pool.close())
    const good = signEvent({ url: 'any' })
    const bad = forge(good)
    const expected = Array.from({ length: 256 }, (_, index) => index % 3 === 0)
    const answers = expected.map((isGood) => pool.verify(isGood ? good : bad))
    await t.rejects(pool.verify(good), { code: 'overloaded' })
    t.equal(pool.waiting, 256, 'at once')
    t.strictSame(await Promise.all(answers), expected)
    t.equal(await pool.verify(good), true)
    t.equal(pool.waiting, 0)
  })
}

t.test('nothing that a worker loads has a top-level await', async (t) => {
  // require refuses any module that has one, or that imports one.
  const require = createRequire(import.meta.url)
  for (const name of [
    '../../../dist/core/nip98/verify-worker.js',
    '@noble/curves/secp256k1.js',
    'tiny-secp256k1',
  ])
    t.doesNotThrow(() => require(fileURLToPath(import.meta.resolve(name))), name)
})
