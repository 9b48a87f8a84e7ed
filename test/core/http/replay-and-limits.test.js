import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { forge, LOGIN, newUser } from '../../helpers/events.js'
import { outcomes } from '../../helpers/service.js'

testOnBothStores(t, 'an event succeeds once, and a forgery does not block it', async (t, start) => {
  const { sign, post } = await start()
  const event = sign()
  t.equal((await post(forge(event))).outcome, 'invalid_signature')
  t.strictSame(await outcomes(Array.from({ length: 12 }, () => post(event))), { ok: 1, event_replayed: 11 })
})

testOnBothStores(t, 'two logins in one second need a nonce', async (t, start) => {
  const { login } = await start()
  const same = {
    user: newUser(),
    tags: [
      ['u', BASE + LOGIN],
      ['method', 'POST'],
    ],
  }
  t.equal((await login(same)).outcome, 'ok')
  t.match((await login(same)).body, { error: 'event_replayed', error_description: /nonce/ })
})

t.test('a claim outlives an event that is dated ahead', async (t) => {
  const { sign, post, clock } = await startApp(t, { EVENT_WINDOW: '5m' })
  const event = sign({ created_at: clock.seconds() + 300 })
  t.equal((await post(event)).outcome, 'ok')
  clock.advance(600.9)
  t.equal((await post(event)).outcome, 'event_replayed')
  clock.advance(0.1)
  t.equal((await post(event)).outcome, 'event_expired')
})

testOnBothStores(t, "forgeries and replays do not use up a key's limit", async (t, start) => {
  const { sign, post, login } = await start({ RATE_LIMIT_PUBKEY: '2' })
  const user = newUser()
  const used = sign({ user })
  await post(used)
  await outcomes([post(used), post(used), post(forge(sign({ user }))), post(forge(sign({ user })))])
  t.equal((await login({ user })).outcome, 'ok')
  t.match(await login({ user }), {
    status: 429,
    outcome: 'rate_limited',
    headers: { 'retry-after': /^\d+$/ },
  })
  t.equal((await login()).outcome, 'ok')
})

testOnBothStores(t, 'the address limit counts every attempt, and a /64 as one', async (t, start) => {
  const { send } = await start({ RATE_LIMIT_IP: '1' })
  const from = async (remoteAddress) => (await send('POST', LOGIN, { remoteAddress })).status
  t.strictSame(
    [await from('192.0.2.1'), await from('::ffff:192.0.2.1'), await from('192.0.2.2')],
    [401, 429, 401],
  )
  t.strictSame(
    [await from('2001:db8::1'), await from('2001:db8::2'), await from('2001:db8:1::1')],
    [401, 429, 401],
  )
  t.equal((await send('GET', '/.well-known/jwks.json', { remoteAddress: '192.0.2.1' })).status, 200)
})

t.test('a limit starts again with its window, and 0 turns it off', async (t) => {
  const { login, clock } = await startApp(t, { RATE_LIMIT_IP: '1', RATE_LIMIT_PUBKEY: '0' })
  t.equal((await login()).outcome, 'ok')
  clock.advance(45)
  t.match(await login(), { status: 429, headers: { 'retry-after': '15' } })
  clock.advance(15)
  t.equal((await login()).outcome, 'ok')
})

t.test('only a trusted proxy names the client', async (t) => {
  const { send, logs } = await startApp(t, { TRUST_PROXY: '10.0.0.0/8' })
  for (const [remoteAddress, forwarded, address] of [
    ['192.0.2.9', '198.51.100.1', '192.0.2.9'],
    ['10.0.0.1', '203.0.113.7, 198.51.100.1, 10.0.0.2', '198.51.100.1'],
    ['10.0.0.1', '198.51.100.1:4711', '198.51.100.1'],
    ['10.0.0.1', '[2001:db8::1]:4711', '2001:db8::1'],
    ['10.0.0.1', '{unknown}', '10.0.0.1'],
  ]) {
    await send('POST', LOGIN, { remoteAddress, headers: { 'x-forwarded-for': forwarded } })
    t.equal(logs.at(-1).address, address)
  }
})
