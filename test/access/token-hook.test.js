import fc from 'fast-check'
import { decodeJwt } from 'jose'
import { Webhook } from 'standardwebhooks'
import t from 'tap'
import { readReply } from '../../dist/access/hook/answer.js'
import { BASE, fakeClock, startApp } from '../helpers/app.js'
import { forge, newUser, nostrHeader } from '../helpers/events.js'
import { startHook } from '../helpers/hook.js'
import { startManaged } from '../helpers/managed.js'
import { CLIENTS, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { cli, outcomes, tally } from '../helpers/service.js'
import { APP, checkAt } from '../helpers/single-sign-on.js'
import { until } from '../helpers/system.js'

const HASURA = { 'x-hasura-default-role': 'user' }
const CLAIMS = { plan: 'pro', role: 'web_user', 'https://hasura.io/jwt/claims': HASURA }

async function startWithHook(t, answer, { env, rules } = {}) {
  const hook = await startHook(t, answer)
  const start = (env) => startApp(t, env, fakeClock(Date.now()))
  const service = await startManaged(t, {
    start,
    rules: { default: 'allow', ...rules },
    env: { ...hook.env, ...env },
  })
  return { ...service, hook }
}

/** Answers that the test gives when it chooses. */
function held() {
  const calls = []
  return Object.assign(() => new Promise((resolve) => calls.push(resolve)), { calls })
}

t.test('its roles and claims reach tokens, headers, introspect and verify', async (t) => {
  const service = await startWithHook(t, () => [200, { roles: ['staff'], claims: CLAIMS }], {
    env: { FORWARD_JWT: 'true' },
  })
  const { hook, clock } = service
  const browser = await service.signIn()
  const { user, cookie, tokens } = browser
  const [{ raw, headers }] = hook.got
  t.strictSame(new Webhook(hook.env.TOKEN_HOOK_SECRET).verify(raw, headers), {
    pubkey: user.pubkey,
    npub: user.npub,
    roles: ['user'],
    reason: 'login',
  })
  t.hasStrict(decodeJwt(tokens.access_token), { ...CLAIMS, roles: ['user', 'staff'] })
  const check = async () => (await checkAt(service, BASE, { cookie }, 'check/staff')).headers
  t.equal((await check())['x-auth-roles'], 'user,staff')
  t.hasStrict(decodeJwt((await check())['x-auth-jwt']), CLAIMS)
  t.hasStrict((await service.introspect(tokens.access_token)).body, CLAIMS)
  const request = { url: `${APP}/`, method: 'GET' }
  t.strictSame(
    (await service.verify({ ...request, event: service.sign({ user, ...request }) })).body.claims,
    CLAIMS,
  )
  const granted = await browser.grant({ client_id: 'staff' })
  t.strictSame([granted.claims.groups, decodeJwt(granted.access_token).plan], [['user', 'staff'], 'pro'])
  t.equal(hook.got.length, 1, 'one answer served them all')

  hook.answer = () => [200, { roles: ['staff'], claims: { plan: 'free' } }]
  clock.advance(60)
  t.match((await service.introspect(tokens.access_token)).body, { plan: 'free', role: undefined })
  t.match(decodeJwt((await check())['x-auth-jwt']), { plan: 'free', role: undefined })
  await service.refresh(tokens.refresh_token)
  await service.renew(granted.refresh_token, 'staff')
  t.strictSame(
    hook.got.map(({ reason }) => reason),
    ['login', 'use', 'refresh', 'refresh'],
  )
})

t.test('a refusal is worded by the backend, opens no session and uses up no refresh token', async (t) => {
  const service = await startWithHook(t)
  const browser = await service.signIn()
  const granted = await browser.grant()
  const message = `Banned <b>\n${'😀'.repeat(300)}`
  service.hook.answer = () => [403, { message }]
  const stranger = newUser()
  t.hasStrict((await service.login({ user: stranger })).body, {
    error: 'access_denied',
    error_description: `Banned <b> ${'😀'.repeat(189)}`,
  })
  t.strictSame((await service.operate('GET', `users/${stranger.npub}/sessions`)).body.sessions, [])
  t.equal((await service.refresh(browser.tokens.refresh_token)).outcome, 'access_denied')
  t.match((await service.renew(granted.refresh_token)).body, {
    error: 'invalid_grant',
    error_description: /^Banned/,
  })
  t.match((await browser.open('account')).body, 'Banned &lt;b>')
  service.hook.answer = () => [500]
  t.equal((await service.refresh(browser.tokens.refresh_token)).outcome, 'unavailable')
  service.hook.answer = () => [204]
  service.clock.advance(3600)
  t.equal((await service.refresh(browser.tokens.refresh_token)).outcome, 'ok')
})

t.test('whatever is not plainly a yes lets nobody in, and the log names the cause', async (t) => {
  const service = await startWithHook(t)
  const answers = {
    'the field "allow"': [200, { allow: false }],
    'not one whole JSON object': [200, ''],
    '"sub" is reserved': [200, { claims: { sub: 'x' } }],
    '"Keyless" is reserved': [200, { claims: { Keyless: true } }],
    '"__proto__" is reserved': [200, '{"claims":{"__proto__":{}}}'],
    'not a list of roles': [200, { roles: ['a,b'] }],
    'over 32': [200, { roles: Array.from({ length: 32 }, (_, index) => `r${index}`) }],
    'over 2048 bytes': [200, { claims: { text: 'é'.repeat(1024) } }],
    'Send it as a string': [200, '{"claims":{"id":9007199254740993}}'],
    'at most 64 KiB': [200, `{}${' '.repeat(70_000)}`],
    'answered 307': [307, '', { location: service.hook.url }],
    'answered 401': [401],
    'answered 201': [201, {}],
    'no answer in time': undefined,
  }
  for (const [cause, answer] of Object.entries(answers)) {
    service.hook.answer = () => answer
    t.equal((await service.login()).outcome, 'unavailable', cause)
    t.ok(
      service.logs.some(({ msg }) => msg.includes(cause)),
      cause,
    )
  }
})

t.test('any answer is read as a yes of the right shape, or is refused with a cause', async (t) => {
  const field = fc.oneof(
    fc.jsonValue(),
    fc.array(fc.string()),
    fc.dictionary(fc.constantFrom('plan', 'exp', 'roles', ''), fc.jsonValue()),
  )
  const body = fc.oneof(
    fc.string(),
    fc.json(),
    fc.record({ roles: field, claims: field }, { requiredKeys: [] }).map(JSON.stringify),
  )
  function isSafe(status, text) {
    try {
      const { isRefused, roles, claims = {} } = readReply({ status, body: Buffer.from(text) })
      const isPlain =
        roles.every((role) => /^[\w.:-]+$/.test(role)) && !('exp' in claims) && !('roles' in claims)
      return isRefused === (status === 403) && status !== 500 && isPlain
    } catch (error) {
      return error.constructor === Error && status !== 403
    }
  }
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.constantFrom(200, 200, 204, 403, 500), body, isSafe), {
      seed: 27235,
      numRuns: 3000,
    }),
  )
})

t.test('it is not asked about a forgery, a replay, a refused key or a missing passkey', async (t) => {
  const blocked = newUser()
  const service = await startWithHook(t, undefined, {
    env: { TOKEN_HOOK_CACHE: '0' },
    rules: { blocked: [blocked.npub] },
  })
  const [login, signed] = [service.sign(), service.sign({ url: `${APP}/`, method: 'GET' })]
  const headers = { authorization: nostrHeader(signed), 'x-forwarded-uri': '/', 'x-forwarded-method': 'GET' }
  const useBoth = () => outcomes([service.post(login), checkAt(service, APP, headers, 'check-signed')])
  t.strictSame(await useBoth(), { ok: 2 })
  t.strictSame(await useBoth(), { event_replayed: 2 })
  t.strictSame(
    await outcomes([
      service.post(forge(service.sign())),
      service.login({ user: blocked }),
      service.login({ user: service.admin }),
    ]),
    { invalid_signature: 1, access_denied: 1, passkey_required: 1 },
  )
  t.equal(service.hook.got.length, 2)
})

t.test('it cannot give a role that guards, manages or holds personal tokens', async (t) => {
  const rules = { passkey_roles: ['vip'], personal_token_roles: ['robot'] }
  const service = await startWithHook(t, () => [200, { roles: ['admin', 'vip', 'robot', 'paid'] }], { rules })
  const browser = await service.signIn()
  t.strictSame(decodeJwt(browser.tokens.access_token).roles, ['user', 'paid'])
  t.equal((await browser.open('members')).status, 403)
  t.ok(service.logs.some(({ msg, level }) => level === 40 && /gave the role "admin"/.test(msg)))
  await service.editFile({ manager_roles: ['admin', 'paid'] })
  t.equal((await browser.open('members')).status, 403, 'not even from an earlier answer')
})

t.test("uses share a call, the latest call wins, and an answer serves only the policy's roles", async (t) => {
  const service = await startWithHook(t)
  const { hook, clock } = service
  const browser = await service.signIn()
  const me = () => service.me(browser.tokens.access_token)
  hook.answer = held()
  clock.advance(60)
  const uses = Array.from({ length: 20 }, me)
  await until(() => hook.answer.calls.length === 1)
  const refreshing = service.refresh(browser.tokens.refresh_token)
  await until(() => hook.answer.calls.length === 2)
  hook.answer.calls[1]([403])
  await refreshing
  hook.answer.calls[0]([204])
  t.strictSame(await outcomes([...uses, me()]), { access_denied: 21 })

  hook.answer = () => [204]
  await service.operate('PUT', `users/${browser.user.npub}`, { roles: ['editor'] })
  t.strictSame([(await me()).outcome, hook.got.at(-1).roles], ['ok', ['user', 'editor']])
})

t.test('a key that is blocked while the hook thinks gets no token', async (t) => {
  const service = await startWithHook(t, held())
  const user = newUser()
  const login = service.login({ user })
  await until(() => service.hook.answer.calls.length === 1)
  await service.operate('PUT', `users/${user.npub}/block`)
  service.hook.answer.calls[0]([204])
  t.equal((await login).outcome, 'access_denied')
})

t.test('a hook that hangs holds 1,000 requests, and the key set is still served', async (t) => {
  const service = await startWithHook(t)
  const { access_token } = (await service.login()).body
  service.hook.answer = held()
  service.clock.advance(60)
  const done = []
  const all = Array.from({ length: 1100 }, () =>
    service.me(access_token).then(({ outcome }) => done.push(outcome)),
  )
  await until(() => done.length >= 100 && service.hook.answer.calls.length > 0)
  t.strictSame(tally(done), { unavailable: 100 })
  t.equal((await service.send('GET', '/.well-known/jwks.json')).status, 200)
  service.hook.answer.calls[0]([204])
  await Promise.all(all)
  t.equal(tally(done).ok, 1000)
})

t.test('a block reaches a client that only a role from the hook opened', async (t) => {
  const receiver = await startReceiver(t)
  const CLIENTS_FILE = yamlFile(t, {
    clients: { staff: { ...CLIENTS.staff, url: APP, backchannel_logout_uri: receiver.url } },
  })
  const service = await startWithHook(t, () => [200, { roles: ['staff'] }], { env: { CLIENTS_FILE } })
  for (const [method, route] of [
    ['PUT', 'block'],
    ['DELETE', 'sessions'],
  ]) {
    const browser = await service.signIn()
    t.match((await browser.open('me')).body.apps, [{ name: 'staff' }], 'which has a tile')
    await service.operate(method, `users/${browser.user.npub}/${route}`)
    t.ok(await receiver.about(browser.user, 1), route)
  }
})

t.test('doctor and whois say that it has the last word, and it needs its secret', async (t) => {
  const { env } = await startHook(t)
  for (const args of [['doctor'], ['whois', newUser().npub]])
    t.match((await cli(t, args, env)).stdout, 'The token hook has the last word')
  await t.rejects(startApp(t, { TOKEN_HOOK_URL: env.TOKEN_HOOK_URL }), /TOKEN_HOOK_SECRET: must be set/)
})
