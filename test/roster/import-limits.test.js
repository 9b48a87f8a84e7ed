import t from 'tap'
import { formatExport, parseExport } from '../../dist/roster/format.js'
import { NO_ROSTER } from '../../dist/roster/roster.js'

const TOKEN = {
  id: 'a'.repeat(16),
  hash: 'h',
  name: 'n',
  app: 'https://app.example',
  created_at: 1,
  expires_at: 2,
}

function fileWith(count, entry) {
  const keys = Array.from({ length: count }, (_, index) => ({
    pubkey: `${index}`.padStart(64, '0'),
    ...entry,
  }))
  return { version: 2, id: 'a'.repeat(16), keys, usernames: [] }
}
const read = (file) => parseExport(JSON.stringify(file))

t.test("an import holds to the roster's limits, and names the one that is passed", async (t) => {
  const member = { roles: [] }
  await t.resolves(read(fileWith(5000, { member, tokens: Array(4).fill(TOKEN) })))
  await t.rejects(read(fileWith(5001, { member })), /over 5000 members/)
  await t.rejects(read(fileWith(1001, { tokens: Array(20).fill(TOKEN) })), /over 20000 personal tokens/)
  await t.resolves(
    read(fileWith(6000, { member, blocked: true })),
    'which blocked keys have always been able to pass',
  )
})

t.test('it takes whatever an export wrote', async (t) => {
  const { id, keys } = fileWith(6000, { member: { roles: [] } })
  const roster = { ...NO_ROSTER, id, keys: new Map(keys.map((entry) => [entry.pubkey, entry])) }
  t.equal((await parseExport(formatExport(roster))).keys.size, 6000)
})
