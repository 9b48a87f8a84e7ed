// Many visitors at one address: a room full of newcomers, and one person with throwaway keys.

import t from 'tap'
import { newUser } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { folderWithMembers } from '../../helpers/replicas.js'
import { outcomes } from '../../helpers/service.js'

const rules = { passkey_sign_in: true }
const DEFAULT_LIMITS = { RATE_LIMIT_IP: '', VERIFIER: 'libsecp256k1' }

t.test(
  'one address holds only a few places among those who wait, and a request can be dismissed',
  async (t) => {
    const service = await startManaged(t, { env: { ...DEFAULT_LIMITS, TRUST_PROXY: '127.0.0.1' } })
    async function ask(address, name, user = newUser()) {
      const headers = { 'x-forwarded-for': address }
      const { ticket } = (await service.signWith(user, {}, headers)).body
      return service.call('POST', 'request', headers, JSON.stringify({ ticket, name }))
    }
    const real = Array.from({ length: 10 }, newUser)
    for (const [index, user] of real.entries()) await ask(`192.0.2.${index}`, 'Real', user)
    const flood = []
    for (let count = 0; count < 100; count++) flood.push(await ask('198.51.100.1', 'Flood'))
    t.strictSame(await outcomes(flood), { ok: 5, rate_limited: 95 })
    for (let count = 0; count < 120; count++) await ask(`2001:db8:${count % 24}::1`, 'Flood')

    const manager = await service.enrol(service.admin)
    const shown = async () => (await manager.open('members?show=waiting')).body
    t.equal((await shown()).match(/<bdi>Real</g).length, 10)
    t.notMatch(await shown(), '192.0.2.')
    await manager.submit('members', { do: 'dismiss', key: real[0].npub })
    t.notMatch(await shown(), real[0].npub)
  },
)

t.test('130 people join from one address, whatever strangers there do', async (t) => {
  const service = await startManaged(t, { rules, env: DEFAULT_LIMITS })
  const invitation = await service.invite({ uses: 200 })
  const look = (secret) => service.call('POST', 'link', {}, JSON.stringify({ invitation: secret }))
  t.match(await outcomes(Array.from({ length: 301 }, () => look('0'.repeat(32)))), { rate_limited: 1 })
  const joined = await Promise.all(
    Array.from(
      { length: 130 },
      async () => (await look(invitation)).status === 200 && service.join(invitation),
    ),
  )
  t.equal(new Set(joined.map(({ user }) => user.pubkey)).size, 130)
})

t.test('a full roster refuses before the device makes a passkey', async (t) => {
  const service = await startManaged(t, { rules, env: { DATA_DIR: folderWithMembers(t, 5000) } })
  const step = await service.beginAlone({ invitation: await service.invite({}), name: 'Late' })
  t.match(step, { status: 409, options: undefined, body: { error_description: /roster is full/ } })
})
