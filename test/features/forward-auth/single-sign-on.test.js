import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { startProvider } from '../../helpers/provider.js'
import { APP, checkAt, handOver, SINGLE_SIGN_ON, WIKI } from '../../helpers/single-sign-on.js'

testOnBothStores(t, 'a hand-over works once, for its origin, in its browser', async (t, start) => {
  const provider = await startProvider(t, SINGLE_SIGN_ON, start)
  const browser = await provider.signIn()
  const { nonce, finishUrl, finish } = await handOver(provider, browser, `${APP}/deep?x=1`)
  t.match(finishUrl, new RegExp(`^${APP}/auth/nostr/sso-finish\\?`))
  const stranger = await handOver(provider, await provider.signIn())
  const attempts = {
    'no nonce': await finish({ cookie: '' }),
    "another browser's nonce": await finish({ cookie: stranger.nonce }),
    'another app': await finish({ url: finishUrl.replaceAll('app.example', 'wiki.example'), cookie: nonce }),
  }
  for (const [name, { status, cookie, body }] of Object.entries(attempts)) {
    t.strictSame([status, cookie], [400, undefined], name)
    t.match(body, /Try again/)
  }

  const { cookie } = await finish()
  t.equal((await checkAt(provider, APP, { cookie })).headers['x-auth-npub'], browser.user.npub)
  t.equal((await checkAt(provider, WIKI, { cookie })).status, 401)
  t.equal((await finish()).status, 400)
  t.equal((await checkAt(provider, APP, { cookie })).status, 401, 'a second use ends what the first gave')
  provider.clock.advance(60)
  t.equal((await stranger.finish()).status, 400)
})

testOnBothStores(t, "an app's cookie ends with the sign-in, and signs out of all", async (t, start) => {
  const provider = await startProvider(t, { ...SINGLE_SIGN_ON, SESSION_TTL: '100' }, start)
  const browser = await provider.signIn()
  const cookieAt = async (origin) => (await (await handOver(provider, browser, `${origin}/`)).finish()).cookie
  const [atApp, atWiki, grant] = [await cookieAt(APP), await cookieAt(WIKI), await browser.grant()]
  await provider.call('POST', 'logout', { cookie: atApp, origin: APP })
  t.equal((await checkAt(provider, WIKI, { cookie: atWiki })).status, 401)
  t.equal((await provider.userinfo(grant.access_token)).status, 401)
  t.notOk(await browser.isSignedIn())

  await browser.signIn()
  provider.clock.advance(99)
  const cookie = await cookieAt(APP)
  t.equal((await checkAt(provider, APP, { cookie })).status, 200)
  provider.clock.advance(1)
  t.equal((await checkAt(provider, APP, { cookie })).status, 401)
})

t.test('no step loops, or leads off the configured origins', async (t) => {
  const provider = await startProvider(t, SINGLE_SIGN_ON)
  const step = (name, redirect, cookie = '') =>
    provider.call('GET', `sso-${name}?${new URLSearchParams({ redirect })}`, { cookie })
  const { cookie } = await (await handOver(provider, await provider.signIn())).finish()
  t.match((await step('start', `${APP}/`, cookie)).headers.location, `${APP}/auth/nostr/login?`)
  t.match(await step('return', `${APP}/`), { status: 400, body: /Allow cookies/ })
  for (const redirect of [
    'https://other.example/',
    `${APP}@other.example/`,
    '//other.example',
    `${BASE}/`,
    '',
  ]) {
    for (const name of ['start', 'grant', 'finish', 'return'])
      t.equal((await step(name, redirect, cookie)).status, 400)
  }
})

t.test('tabs that begin together all finish', async (t) => {
  const provider = await startProvider(t, SINGLE_SIGN_ON)
  const browser = await provider.signIn()
  const tabs = [await handOver(provider, browser), await handOver(provider, browser)]
  const jar = new Map(tabs.map(({ nonce }) => [nonce.split('=')[0], nonce]))
  for (const { finish } of tabs) t.ok((await finish({ cookie: [...jar.values()].join('; ') })).cookie)
})

t.test('it is off by default, and needs sessions', async (t) => {
  const off = await startProvider(t, { APP_URLS: APP })
  t.match((await checkAt(off, APP)).headers.location, `${APP}/auth/nostr/login?`)
  t.equal((await off.call('GET', `sso-start?redirect=${APP}/`)).status, 400)
  await t.rejects(startApp(t, { ...SINGLE_SIGN_ON, SESSION_TTL: '0' }), /SESSION_TTL: cannot be 0/)
})

t.test("a login that is posted to an app's URL opens that app alone", async (t) => {
  const provider = await startProvider(t, SINGLE_SIGN_ON)
  const event = provider.sign({ url: `${APP}/auth/nostr/login` })
  const cookie = (await provider.post(event, { headers: { origin: APP } })).headers['set-cookie'].split(
    ';',
  )[0]
  t.equal((await checkAt(provider, APP, { cookie })).status, 200)
  t.equal((await checkAt(provider, WIKI, { cookie })).status, 401)
})
