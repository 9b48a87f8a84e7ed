// check remembers which tokens and cookies it has verified. Nothing else may be remembered.
import { writeFileSync } from 'node:fs'
import { decodeProtectedHeader } from 'jose'
import t from 'tap'
import { BASE, testOnBothStores } from '../../helpers/app.js'
import { asProvider, startProvider } from '../../helpers/provider.js'
import { startRedis } from '../../helpers/redis.js'
import { cli } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { checkAt, handOver, SINGLE_SIGN_ON } from '../../helpers/single-sign-on.js'
import { needs, scratchFile, until } from '../../helpers/system.js'

testOnBothStores(t, 'a token that was good a moment ago is refused at once', async (t, start) => {
  const provider = await startProvider(t, { ACCESS_FILE: scratchFile(t, 'default: allow') }, start)
  const { config, logs, clock, send } = provider
  const check = async (token) => (await checkAt(provider, BASE, bearer(token))).status
  async function statusAfter(change) {
    const { access_token, npub } = (await provider.login()).body
    t.strictSame([await check(access_token), await check(access_token)], [200, 200])
    return check((await change(access_token, npub)) ?? access_token)
  }

  t.equal(await statusAfter(async (token) => void (await provider.logout(token))), 401, 'a logout')
  t.equal(await statusAfter(() => void clock.advance(900)), 401, 'its expiry')
  t.equal(await statusAfter((token) => token.replace('.e', '.f')), 401, 'other claims, with its signature')
  async function block(_token, npub) {
    writeFileSync(config.accessFile, `default: allow\nblocked: [${npub}]`)
    await until(() => logs.some(({ blocked }) => blocked === 1))
  }
  t.equal(await statusAfter(block), 403, 'a block')
  async function revokeKey(token) {
    const { kid } = decodeProtectedHeader(token)
    await cli(t, ['keys', 'revoke', kid], { DATA_DIR: config.dataDir, TOKEN_ALG: 'ES256' })
    await until(async () =>
      (await send('GET', '/.well-known/jwks.json')).body.keys.every((key) => key.kid !== kid),
    )
  }
  t.equal(await statusAfter(revokeKey), 401, 'a revoked key')
})

testOnBothStores(t, 'a cookie that was good a moment ago is good only as it was', async (t, start) => {
  const provider = await startProvider(
    t,
    { APP_URLS: 'https://app.example', PUBLIC_URL: 'https://auth.example' },
    start,
  )
  const browser = await asProvider(provider, 'https://auth.example').signIn()
  const check = async (cookie, origin = 'https://auth.example') =>
    (await checkAt(provider, origin, { cookie })).status
  const { cookie } = browser
  t.strictSame([await check(cookie), await check(cookie)], [200, 200])
  t.equal(await check(cookie, 'https://app.example'), 401, 'at another origin, where its name is the same')
  t.equal(
    await check(cookie.replace(/\.[\w-]{8}(?=[\w-]{35}$)/, '.AAAAAAAA')),
    401,
    'another secret with the same end',
  )
  await provider.refresh(browser.tokens.refresh_token)
  t.equal(await check(cookie), 200, 'after its record has changed')
  await provider.logout(browser.tokens.access_token)
  t.equal(await check(cookie), 401, 'after a logout')
})

t.test('a login waits for Redis three times, and a check once', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  const provider = await startProvider(t, { ...SINGLE_SIGN_ON, REDIS_URL: redis.url })
  const browser = await provider.signIn()
  const { cookie } = await (await handOver(provider, browser)).finish()
  const packets = async () => Number(/total_reads_processed:(\d+)/.exec(await redis.call('info', 'stats'))[1])
  // Rounded, since the service's probe and this test also talk to Redis.
  async function waitsFor(request) {
    const before = await packets()
    for (let count = 0; count < 200; count++) await request()
    return Math.round(((await packets()) - before) / 200)
  }
  t.equal(await waitsFor(() => provider.login()), 3)
  t.equal(await waitsFor(() => checkAt(provider, 'https://app.example', { cookie })), 1)
  t.equal(await waitsFor(() => checkAt(provider, BASE, bearer(browser.tokens.access_token))), 1)
})
