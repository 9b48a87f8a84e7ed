// The client in Chromium. Its pages are on another origin than the service, with and without Web Locks.

import { sign } from 'node:crypto'
import { createServer } from 'node:http'
import { auth } from 'express-openid-connect'
import { decodeJwt } from 'jose'
import t from 'tap'
import { servePage, startBrowser } from '../helpers/browser.js'
import { newUser, signEvent } from '../helpers/events.js'
import { listen, needs, until } from '../helpers/system.js'

const options = needs('chromium')
const browser = options.skip
  ? undefined
  : await startBrowser(t, '--host-resolver-rules=MAP app.test 127.0.0.1')

async function setUp(t, host) {
  const port = await listen(
    t,
    createServer((_request, response) => response.end('app')),
  )
  const origin = `http://${host}:${port}`
  const service = await servePage(t, browser, { CORS_ORIGINS: origin, TOKEN_RESOURCES: 'api://a api://b' })
  const context = await browser.newContext()
  t.teardown(() => context.close())
  const world = { ...service, context, user: newUser(), signatures: 0 }
  await context.exposeFunction(
    'sign',
    (draft) => ++world.signatures && signEvent({ user: world.user, ...draft }),
  )
  await context.exposeFunction('now', () => service.clock())
  async function load(page) {
    await page.goto(origin)
    await page.evaluate(async (url) => {
      const { createClient } = await import(`${url}/auth/nostr/client.js`)
      window.time = await now()
      Date.now = () => window.time
      window.auth = createClient({ url })
      window.changes = []
      auth.onChange((user) => changes.push(user?.pubkey ?? null))
      // As an extension does, which may come later than the page's script.
      window.nostr = { signEvent: sign }
    }, service.url)
    return page
  }
  const tabs = await Promise.all([1, 2, 3].map(async () => load(await context.newPage())))
  /** No timer runs meanwhile, as in a tab that sleeps. */
  async function pass(seconds) {
    service.clock.advance(seconds)
    await Promise.all(tabs.map((tab) => tab.evaluate('now().then((time) => (window.time = time))')))
  }
  const tokenIn = (tab, resource) =>
    tab.evaluate((resource) => auth.getToken({ resource }).catch(({ code }) => `error ${code}`), resource)
  const isGood = async (token) => (await service.introspect(token ?? 'none')).body.active
  const changesIn = (tab, count) =>
    until(async () => (await tab.evaluate('changes')).length >= count).then(() => tab.evaluate('changes'))
  await tabs[0].evaluate('auth.signIn()')
  for (const tab of tabs) await changesIn(tab, 1)
  return Object.assign(world, { tabs, load, pass, tokenIn, isGood, changesIn })
}

for (const [host, hasLocks] of [
  ['localhost', true],
  ['app.test', false],
]) {
  const test = (name, body) =>
    t.test(`${name} (${hasLocks ? 'with' : 'no'} Web Locks)`, options, async (t) =>
      body(t, await setUp(t, host)),
    )

  test('three tabs share one session through many refreshes and a reload', async (t, world) => {
    const { tabs, pass, tokenIn, isGood, load } = world
    t.equal(await tabs[0].evaluate('Boolean(navigator.locks)'), hasLocks)
    for (let round = 0; round < 8; round++) {
      await pass(round % 2 ? 880 : 30_000)
      const resources = [undefined, 'api://a', round % 3 ? undefined : 'api://b']
      const tokens = await Promise.all(tabs.map((tab, index) => tokenIn(tab, resources[index])))
      t.strictSame(await Promise.all(tokens.map(isGood)), [true, true, true])
      t.strictSame(
        tokens.map((token) => decodeJwt(token).aud),
        resources.map((resource) => resource ?? world.url),
      )
      if (round === 4) await load(tabs[1])
    }
    t.equal(world.signatures, 1)
  })

  test('neither a lost answer nor an outage costs the session', async (t, {
    tabs,
    context,
    pass,
    tokenIn,
    isGood,
  }) => {
    const mishaps = [
      (route) => route.fetch().then(() => route.abort()),
      (route) => route.fulfill({ status: 502, body: '<h1>' }),
      (route) => route.abort(),
    ]
    for (const mishap of mishaps) {
      await pass(900)
      await context.route('**/token', mishap)
      t.equal(await tokenIn(tabs[0]), 'error unavailable')
      await context.unrouteAll()
      await pass(86_400)
      t.ok(await isGood(await tokenIn(tabs[1])))
    }
    await pass(880)
    await context.route('**/token', mishaps[2])
    t.ok(await isGood(await tokenIn(tabs[2])), 'a token that is nearly due is still given')
    t.equal((await tabs[0].evaluate('changes')).length, 1)
  })

  test('a sign-out or another key during a refresh is not undone by its answer', async (t, world) => {
    const { tabs, context, pass, tokenIn, isGood, changesIn } = world
    async function duringRefresh(action) {
      await pass(900)
      const late = async (route) => {
        const response = await route.fetch()
        await tabs[1].evaluate(action)
        await route.fulfill({ response })
      }
      await context.route('**/token', late, { times: 1 })
      return tokenIn(tabs[0])
    }
    const [first, second] = [world.user, newUser()]
    world.user = second
    const token = await duringRefresh('auth.signIn()')
    t.equal(decodeJwt(token).sub, second.pubkey)
    t.equal(await duringRefresh('auth.signOut()'), undefined)
    t.equal(world.logs.filter(({ msg, pubkey }) => msg === 'revoke' && pubkey).length, 2)
    t.equal(await isGood(token), false)
    for (const tab of tabs) t.strictSame(await changesIn(tab, 3), [first.pubkey, second.pubkey, null])
  })
}
