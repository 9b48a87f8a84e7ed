import fc from 'fast-check'
import t from 'tap'
import { BASE } from '../../helpers/app.js'
import { newAuthenticator } from '../../helpers/authenticator.js'
import { startManaged } from '../../helpers/managed.js'

const BYTES = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature']

/** A good answer, with one field replaced, or its bytes cut, grown or flipped. */
const damage = fc.oneof(
  fc
    .tuple(fc.constantFrom('id', 'rawId', 'type', 'response'), fc.jsonValue())
    .map(([name, value]) => (good) => ({ ...good, [name]: value })),
  fc.jsonValue().map((value) => () => value),
  fc.tuple(fc.constantFrom(...BYTES), fc.jsonValue()).map(
    ([name, value]) =>
      (good) =>
        name in good.response && { ...good, response: { ...good.response, [name]: value } },
  ),
  fc
    .tuple(
      fc.constantFrom(...BYTES),
      fc.nat(60),
      fc.uint8Array({ maxLength: 40 }),
      fc.constantFrom(0x9f, 0x81, 0xbb, 0x5b),
      fc.nat(20_000),
    )
    .map(([name, at, bytes, filler, length]) => (good) => {
      if (!(name in good.response)) return undefined
      const start = Buffer.from(good.response[name], 'base64url').subarray(0, at)
      return {
        ...good,
        response: {
          ...good.response,
          [name]: Buffer.concat([start, bytes, Buffer.alloc(length, filler)]).toString('base64url'),
        },
      }
    }),
)

t.test('a damaged answer to either ceremony gets a 400, and changes nothing', async (t) => {
  const service = await startManaged(t)
  const { admin } = service
  const { passkey } = await service.enrol(admin)
  const before = await service.passkeysOf(admin)
  const use = await service.begin(admin)
  const create = await service.begin(admin, { passkey_link: await service.linkFor(admin) })
  const cases = [
    [use, passkey.get(use.options)],
    [create, newAuthenticator(BASE).create(create.options)],
  ]
  for (const [step, good] of cases) {
    const isRefused = async (spoil) => {
      const { status, body } = await step.finish(spoil(good))
      return status === 400 && body.error_description.length < 200
    }
    await t.resolves(fc.assert(fc.asyncProperty(damage, isRefused), { seed: 27235, numRuns: 500 }))
  }
  t.strictSame(await service.passkeysOf(admin), before)
  for (const [step, good] of cases) t.equal((await step.finish(good)).status, 200)
})
