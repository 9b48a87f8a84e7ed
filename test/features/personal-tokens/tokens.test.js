import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { basic } from '../../helpers/provider.js'
import { startRedis } from '../../helpers/redis.js'
import { cli } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { APP, checkAt, WIKI } from '../../helpers/single-sign-on.js'
import { needs, scratch, scratchFile, until } from '../../helpers/system.js'

async function withTokens(t, start) {
  const service = await startManaged(t, { start, rules: { default: 'allow', personal_token_roles: ['dev'] } })
  const user = newUser()
  const setRoles = (...roles) => service.operate('PUT', `users/${user.npub}`, { roles })
  await setRoles('dev')
  const make = (fields, { npub } = user) =>
    service.operate('POST', `users/${npub}/tokens`, { app: `${APP}/path`, name: 'cron', ...fields })
  const use = (token, origin = APP, route) => checkAt(service, origin, bearer(token), route)
  const onPage = async (browser, fields) =>
    /nauth_\w+/.exec(
      (await browser.submit('account', { do: 'create token', app: APP, name: '<b>', ...fields })).body,
    )?.[0]
  return {
    ...service,
    user,
    setRoles,
    make,
    use,
    onPage,
    works: async (token) => (await use(token)).status === 200,
  }
}

testOnBothStores(t, 'a token opens its own app as its owner, while they may hold one', async (t, start) => {
  const service = await withTokens(t, start)
  const { make, use, user, clock, operate, works } = service
  const { token, id, expires_at } = (await make()).body
  t.equal(expires_at, clock.seconds() + 90 * 86_400)
  const changes = () => service.logs.filter(({ msg }) => msg === 'Roster changed.').length
  const before = changes()
  for (const headers of [
    bearer(token),
    basic('any', token),
    { 'x-personal-token': token, ...bearer('the-apps-own') },
  ])
    t.match((await checkAt(service, APP, headers)).headers, {
      'x-auth-pubkey': user.pubkey,
      'x-auth-roles': 'user,dev',
    })
  t.equal(changes(), before)
  t.match((await checkAt(service, APP, basic(token, ''))).body.error_description, /sent as the user name/)
  t.strictSame((await service.introspect(token)).body, {
    active: true,
    sub: user.pubkey,
    aud: APP,
    roles: ['user', 'dev'],
    exp: expires_at,
  })
  t.strictSame((await service.introspect(token, basic('git'))).body, { active: false })
  t.match((await use(token, WIKI)).body, { error: 'invalid_token', error_description: /another app/ })
  t.equal((await use(token, APP, 'check/admin')).status, 403)
  const { cookie, tokens } = await service.signIn(user)
  t.equal(
    (await checkAt(service, BASE, { cookie, 'x-personal-token': 'nauth_x' })).status,
    401,
    'it decides alone',
  )
  t.match((await use(tokens.access_token)).body.error_description, /another app, "http:..localhost/)

  await service.setRoles()
  t.equal(await works(token), false)
  await service.setRoles('dev')
  await operate('PUT', `users/${user.npub}/block`)
  t.equal((await use(token)).outcome, 'invalid_token')
  await operate('DELETE', `users/${user.npub}/block`)
  t.ok(await works(token))
  await operate('DELETE', `users/${user.npub}/tokens/${id}`)
  t.equal(await works(token), false)

  const brief = (await make({ expires_in: 60 })).body.token
  clock.advance(60)
  t.match((await use(brief)).body.error_description, /expired/)
  t.notMatch(JSON.stringify(service.logs), 'nauth_')
})

t.test('what may be made', async (t) => {
  const service = await withTokens(t)
  const { make, clock } = service
  for (const fields of [
    { app: 'https://other.example' },
    { app: null },
    { app: { toString: 1 } },
    { name: '' },
    { name: 'a\nb' },
    { expires_in: 366 * 86_400 },
  ])
    t.equal((await make(fields)).status, 400, JSON.stringify(fields))
  const made = await Promise.all(Array.from({ length: 21 }, () => make({ expires_in: 60 })))
  t.strictSame(
    made
      .map(({ status }) => status)
      .sort()
      .slice(-2),
    [201, 409],
  )
  clock.advance(60)
  t.equal((await make()).status, 201)
  await service.editFile({ personal_token_roles: ['user'] })
  t.equal((await make({}, newUser())).outcome, 'conflict', 'an unlisted key holds none')
})

t.test('only a sign-out everywhere revokes them, even while the line is absent', async (t) => {
  const service = await withTokens(t)
  const { user, operate, works } = service
  const manager = await service.enrol(service.admin)
  const endings = {
    logout: async () =>
      service.logout((await service.signIn(user)).tokens.access_token, { everywhere: true }),
    'the account page': async () =>
      (await service.signIn(user)).submit('account', { do: 'sign out everywhere', sure: 'yes' }),
    'a manager': () => manager.submit('members', { do: 'sign out', key: user.npub, sure: 'yes' }),
    async 'the operator'(token) {
      await service.editFile({ personal_token_roles: undefined })
      t.match((await service.use(token)).body.error_description, /tokens are off/)
      t.equal((await service.make()).status, 403)
      await operate('DELETE', `users/${user.npub}/sessions`)
      await service.editFile({})
    },
  }
  for (const [name, end] of Object.entries(endings)) {
    const { token } = (await service.make()).body
    await service.logout((await service.signIn(user)).tokens.access_token)
    t.ok(await works(token))
    await end(token)
    t.equal(await works(token), false, name)
  }
  const lines = service.logs.length
  await service.logout((await service.signIn()).tokens.access_token, { everywhere: true })
  t.notMatch(JSON.stringify(service.logs.slice(lines)), 'Roster changed')
})

t.test('a token that is being made does not outrun a sign-out everywhere', async (t) => {
  const service = await withTokens(t)
  const { user, onPage, operate } = service
  for (let turns = 0; turns < 8; turns++) {
    const browser = await service.signIn(user)
    await browser.submit('account', { do: 'new token' })
    const making = onPage(browser)
    for (let turn = 0; turn < turns; turn++) await nextTurn()
    await Promise.all([making, service.logout(browser.tokens.access_token, { everywhere: true })])
    t.strictSame((await operate('GET', `users/${user.npub}/tokens`)).body.tokens, [])
  }
  t.ok(
    service.logs.some(({ action }) => action === 'revoke token'),
    'at least one sign-out came too early to see the token',
  )
})

t.test('a token ends when its app leaves APP_URLS', async (t) => {
  const service = await withTokens(t)
  const { token } = (await service.make()).body
  const isActiveWith = async (APP_URLS) => {
    const env = { ...service.env, DATA_DIR: service.config.dataDir, APP_URLS }
    return (await (await startApp(t, env)).introspect(token)).body.active
  }
  await service.app.close()
  t.strictSame([await isActiveWith(APP), await isActiveWith(WIKI)], [true, false])
})

t.test('a guarded key needs a fresh passkey, and its token ends with that', async (t) => {
  const service = await withTokens(t)
  const { user, onPage, works, clock } = service
  const plain = await service.signIn(user)
  const early = await onPage(plain, { once: 'a' })
  t.equal(await onPage(plain, { once: 'a' }), undefined, 'a second press makes none')
  t.ok(await works(early))
  t.match((await plain.open('account')).body, /<bdi>&lt;b><\/bdi>.*Last used/)
  const bots = (await service.make()).body.token
  t.match((await service.setRoles('dev', 'admin')).body.warnings, [/role admin needs a passkey.*bot/])
  t.strictSame([await works(early), await works(bots)], [false, true])

  const browser = await service.enrol(user)
  const guarded = await onPage(browser)
  t.ok(await works(guarded))
  clock.advance(301)
  t.equal(await onPage(browser), undefined)
  await service.operate('DELETE', `users/${user.npub}/passkeys/${(await service.passkeysOf(user))[0].id}`)
  await service.setRoles('dev')
  t.strictSame([await works(guarded), await works(early), await works(bots)], [false, false, true])
})

t.test('an import takes tokens from its file only where there is no roster', async (t) => {
  const service = await withTokens(t)
  const env = { DATA_DIR: service.config.dataDir }
  const revoked = (await service.make()).body
  const { stdout } = await cli(t, ['roster', 'export'], env)
  t.notMatch(stdout, revoked.token.slice(6))
  await service.operate('DELETE', `users/${service.user.npub}/tokens/${revoked.id}`)
  const later = (await service.make()).body
  const idsAfterImport = async (env) => {
    const said = (await cli(t, ['roster', 'import', scratchFile(t, stdout)], env)).stdout
    return [
      said,
      JSON.parse((await cli(t, ['roster', 'export'], env)).stdout)
        .keys[0].tokens.map(({ id }) => id)
        .join(),
    ]
  }
  t.match(await idsAfterImport(env), [/left out/, new RegExp(`^${later.id}$`)])
  t.match(await idsAfterImport({ DATA_DIR: scratch(t) }), [/work again/, revoked.id])
})

t.test(
  'anything else that is sent as a token gets 401, and only a program is asked for a password',
  async (t) => {
    const service = await withTokens(t)
    const { token } = (await service.make()).body
    const text = fc.oneof(
      fc.string(),
      fc.string().map((rest) => `nauth_${rest}`),
      fc.nat(53).map((length) => token.slice(0, length)),
    )
    const ways = fc.constantFrom(
      bearer,
      (secret) => basic('a:b', secret),
      (secret) => basic('', secret),
      (secret) => ({ 'x-personal-token': secret }),
    )
    const isRefused = async (secret, way) =>
      (await checkAt(service, APP, way(secret))).outcome === 'invalid_token'
    await t.resolves(fc.assert(fc.asyncProperty(text, ways, isRefused), { seed: 27235, numRuns: 500 }))

    const challenge = async (agent) =>
      (await checkAt(service, APP, { 'user-agent': agent })).headers['www-authenticate']
    for (const agent of ['git/2.39.5', 'Mozilla/5.0 (Linux) mirall/3.13.0'])
      t.match(await challenge(agent), /^Basic/)
    for (const headers of [
      {
        'user-agent': 'Mozilla/5.0 (X11; rv:128.0) Gecko/20100101 Thunderbird/128.0',
        'sec-fetch-site': 'same-origin',
      },
      { 'user-agent': 'Java/17.0.15', accept: 'text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2' },
      { 'user-agent': 'Java/17.0.9', accept: 'text/html, image/gif, image/jpeg, */*; q=0.2' },
      { 'user-agent': 'Mozilla/5.0 AppleWebKit/605.1.15 Notes/1', 'x-forwarded-method': 'PROPFIND' },
    ])
      t.match(
        (await checkAt(service, APP, headers)).headers['www-authenticate'],
        /^Basic/,
        headers['user-agent'],
      )
    t.notMatch(
      await challenge('Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'),
      /Basic/,
    )
  },
)

t.test("the record of a token's use goes with the token", needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const { make, use, operate, user } = await withTokens(t, (env) =>
    startApp(t, { ...env, REDIS_URL: redis.url }),
  )
  const records = async () => (await redis.call('KEYS', '*token-use*')).length
  const made = [(await make()).body, (await make()).body]
  for (const { token } of made) await use(token)
  await until(async () => (await records()) === 2)
  await operate('DELETE', `users/${user.npub}/tokens/${made[0].id}`)
  t.equal(await records(), 1)
  await operate('DELETE', `users/${user.npub}/sessions`)
  t.equal(await records(), 0)
})
