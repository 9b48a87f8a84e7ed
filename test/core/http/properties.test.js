import fc from 'fast-check'
import { getEventHash } from 'nostr-tools/pure'
import t from 'tap'
import { startApp } from '../../helpers/app.js'

const NO_LIMITS = { RATE_LIMIT_IP: '0', RATE_LIMIT_PUBKEY: '0' }
const holds = (t, property, numRuns) => t.resolves(fc.assert(property, { seed: 27235, numRuns }))

t.test('any change to a signed field is refused, with or without a new id', async (t) => {
  const { sign, post } = await startApp(t, NO_LIMITS)
  const event = sign()
  const flip = (field) =>
    fc.tuple(fc.nat(event[field].length - 1), fc.integer({ min: 1, max: 15 })).map(([at, bits]) => {
      const digits = [...event[field]]
      digits[at] = (Number.parseInt(digits[at], 16) ^ bits).toString(16)
      return { [field]: digits.join('') }
    })
  const step = fc.integer({ min: -90, max: 90 }).filter(Boolean)
  const change = fc.oneof(
    ...['id', 'pubkey', 'sig'].map(flip),
    step.map((by) => ({ created_at: event.created_at + by })),
    step.map((by) => ({ kind: event.kind + by })),
    fc.string({ minLength: 1 }).map((content) => ({ content })),
    fc.array(fc.string()).map((tag) => ({ tags: [...event.tags, tag] })),
    fc.constantFrom({ tags: event.tags.toReversed() }, { tags: event.tags.slice(0, 2) }),
  )
  const refused = async (fields, rehash) => {
    const changed = { ...event, ...fields }
    if (rehash && !fields.id) changed.id = getEventHash(changed)
    return [400, 401].includes((await post(changed)).status)
  }
  await holds(t, fc.asyncProperty(change, fc.boolean(), refused), 400)
  t.equal((await post(event)).outcome, 'ok', 'and the real event still works')
})
