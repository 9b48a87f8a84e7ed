import { createServer, request } from 'node:http'
import { nsecEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { announced, paste, press, servePage, showCode, shownNpub, startBrowser } from '../helpers/browser.js'
import { LOGIN, newUser, profileEvent } from '../helpers/events.js'
import { startRelay } from '../helpers/relay.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { freePort, listen, needs, scratchFile, until } from '../helpers/system.js'

const options = needs('chromium')
const browser = options.skip ? undefined : await startBrowser(t)
const SIGN_IN = 'Sign in with Nostr'
const user = newUser()

const serve = (t, env) => servePage(t, browser, env)

t.test('sign in by keyboard, see the profile, and sign out everywhere', options, async (t) => {
  const APP_NAME = `<img src=x onerror=alert(1)> "$&" %RELAYS%</title>`
  const { open, url, login, me } = await serve(t, { APP_NAME })
  const elsewhere = (await login({ user })).body.access_token
  const page = await open({ user, viewport: { width: 320, height: 600 } }, '?redirect=//evil.example')
  t.strictSame([await page.title(), await page.locator('h1').textContent()], [APP_NAME, APP_NAME])
  await page.keyboard.press('Tab')
  await page.keyboard.press('Enter')
  t.equal(await shownNpub(page), user.npub)
  t.strictSame(await page.getByRole('listitem').allTextContents(), [], 'everyone has the role "user"')
  t.equal(await page.evaluate('document.documentElement.scrollWidth'), 320, 'it fits a small phone')
  t.strictSame(await page.evaluate('[document.cookie, localStorage.length]'), ['', 0])

  await page.goto(`${url}/login?redirect=/healthz`)
  t.equal(await page.getByRole('link', { name: 'Continue' }).getAttribute('href'), `${url}/healthz`)
  await press(page, 'Sign out everywhere')
  await announced(page, /signed out everywhere/, 'status')
  t.equal((await me(elsewhere)).status, 401)
  t.strictSame(
    page.requested.filter((asked) => !asked.startsWith(url) || asked.includes('remote.js')),
    [],
  )
  t.strictSame(page.faults, [])
})

t.test('an extension that is missing, late, replaced, declining or silent', options, async (t) => {
  const page = await (await serve(t)).open({ user, prepare: (page) => page.clock.install() })
  await page.evaluate('window.real = window.nostr; delete window.nostr')
  await press(page, SIGN_IN)
  await announced(page, /No Nostr extension/)
  await press(page, 'Back')

  for (const decline of ['Promise.reject(new Error("no"))', 'undefined', '({ error: "no" })']) {
    await page.evaluate(`window.nostr = { signEvent: () => ${decline} }`)
    await press(page, SIGN_IN)
    await announced(page, /declined/)
  }

  await page.evaluate('window.nostr = { signEvent: () => new Promise(() => {}) }')
  await press(page, SIGN_IN)
  await announced(page, /Approve the request/, 'status')
  await page.clock.fastForward(10_000)
  await announced(page, /no answer from your extension/, 'status')

  await page.evaluate('delete window.nostr')
  await press(page, SIGN_IN)
  await page.evaluate('setTimeout(() => { window.nostr = window.real }, 1000)')
  t.equal(await shownNpub(page), user.npub)
})

t.test("a browser's clock that is 5 minutes off does no harm", options, async (t) => {
  const { open } = await serve(t)
  const prepare = (offset) => (page) => page.clock.install({ time: Date.now() + offset })
  const fast = await open({ user, prepare: prepare(300_000) })
  await press(fast, SIGN_IN)
  t.equal(await shownNpub(fast), user.npub)
  const signer = await startRemoteSigner(t)
  const slow = await open({ prepare: prepare(-300_000) })
  await paste(slow, signer.link)
  t.equal(await shownNpub(slow), signer.user.npub)
})

t.test('each refusal has a message to act on', options, async (t) => {
  const ACCESS_FILE = scratchFile(t, 'default: deny')
  const { open, app } = await serve(t, { ACCESS_FILE, RATE_LIMIT_IP: '1' })
  const page = await open({ user })
  await press(page, SIGN_IN)
  t.ok(await announced(page, /not allowed here.*Ask the site's owner/))
  t.ok(await page.getByText(user.npub).isVisible())
  await press(page, 'Use another key')
  await press(page, SIGN_IN)
  t.ok(await announced(page, /too many attempts. Wait 60 seconds/))
  app.server.close().closeAllConnections()
  await press(page, 'Sign again')
  t.ok(await announced(page, /not available right now/))

  const storeless = await (await serve(t, { REDIS_URL: `redis://127.0.0.1:${await freePort()}` })).open({
    user,
  })
  await press(storeless, SIGN_IN)
  t.ok(await announced(storeless, /not available right now/))

  const misplaced = await serve(t, { PUBLIC_URL: 'https://auth.example' })
  t.match(
    await announced(await misplaced.open({ user }), /not set up for this address/),
    `${misplaced.url} to APP_URLS`,
  )
})

t.test('with no sessions the page says so, and does not redirect', options, async (t) => {
  const page = await (await serve(t, { SESSION_TTL: '0' })).open({ user }, '?redirect=/healthz')
  await press(page, SIGN_IN)
  t.equal(await shownNpub(page), user.npub)
  t.ok(await page.getByText(/sets no cookie/).isVisible())
})

t.test('it works under a path prefix, beside a sign-in on another port', options, async (t) => {
  const proxy = createServer((incoming, response) => {
    if (!incoming.url.startsWith('/sso/')) return response.end('the app')
    const { method, headers } = incoming
    const pass = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))
    incoming.pipe(request(service.url + incoming.url.slice(4), { method, headers }, pass))
  })
  const origin = `http://localhost:${await listen(t, proxy)}`
  const service = await serve(t, { APP_URLS: `${origin}/sso` })
  const page = await service.open({ user })
  await press(page, SIGN_IN)
  await shownNpub(page)
  await page.goto(`${origin}/sso/login?redirect=${encodeURIComponent('/home?a=1&b=2')}`, {
    waitUntil: 'networkidle',
  })
  await press(page, SIGN_IN)
  await page.waitForURL(`${origin}/home?a=1&b=2`)
  await page.goto(`${service.url}/login`)
  t.equal(await shownNpub(page), user.npub)
})

t.test('another origin can neither sign a visitor in nor out, nor frame the page', options, async (t) => {
  // Another port is the same site, so the browser does send the cookie along.
  const other = `http://localhost:${await listen(
    t,
    createServer((_request, response) => response.end('other')),
  )}`
  const { open, url, sign, logs } = await serve(t, { CORS_ORIGINS: other })
  const page = await open({ user })
  await press(page, SIGN_IN)
  await shownNpub(page)
  await page.goto(other)
  const post = (path, body) =>
    page.evaluate(
      ([to, body]) => fetch(to, { method: 'POST', mode: 'no-cors', credentials: 'include', body }),
      [url + path, body],
    )
  await post(LOGIN, JSON.stringify(sign()))
  await post('/auth/nostr/logout')
  t.strictSame(
    logs.filter(({ outcome }) => outcome).map(({ outcome }) => outcome),
    ['ok', 'ok', 'invalid_token'],
  )
  t.equal(
    await page.evaluate(
      (me) => fetch(me, { credentials: 'include' }).catch(() => 'unreadable'),
      `${url}/auth/nostr/me`,
    ),
    'unreadable',
  )
  await page.setContent(`<iframe src="${url}${LOGIN}"></iframe>`)
  t.equal(await page.frames()[1].getByText(SIGN_IN).count(), 0)
  await page.goto(`${url}/login`)
  t.equal(await shownNpub(page), user.npub)
})

t.test(
  "a bunker link signs in as the user's key, and a spent one shows its refusal as text",
  options,
  async (t) => {
    const { open, url } = await serve(t)
    const signer = await startRemoteSigner(t)
    const page = await open()
    await paste(page, ` ${signer.link} `)
    t.equal(await shownNpub(page), signer.user.npub)
    t.strictSame(signer.prompts(), ['connect', 'sign_event'])
    const [, , permission, site] = signer.params.connect
    t.strictSame([permission, JSON.parse(site)], ['sign_event:27235', { name: 'localhost', url }])
    await press(page, 'Sign out')
    await paste(page, signer.link)
    t.match(await announced(page, /refused/), 'secret <b>already</b> used')
    t.strictSame(page.faults, [])
  },
)

t.test('an approval after 70 s is explained, and signing again needs no new link', options, async (t) => {
  const { open, clock } = await serve(t)
  const signer = await startRemoteSigner(t)
  signer.before.sign_event = () => clock.advance(70)
  const page = await open()
  await paste(page, signer.link)
  await announced(page, /took too long/)
  signer.before = {}
  await press(page, 'Sign again')
  t.equal(await shownNpub(page), signer.user.npub)
})

t.test("a signer's auth_url is shown only if it is https", options, async (t) => {
  const { open } = await serve(t)
  for (const url of ['https://signer.example/approve?id=1', 'javascript:alert(1)', 'http://signer.example']) {
    const signer = await startRemoteSigner(t)
    let approved = false
    signer.before.connect = (reply) => {
      reply({ result: 'auth_url', error: url })
      return until(() => approved)
    }
    const page = await open()
    await paste(page, signer.link)
    const link = page.getByRole('link', { name: /approval page/ })
    if (url.startsWith('https:')) t.equal(await link.getAttribute('href'), url)
    else t.ok((await announced(page, /not secure/)) && !(await link.isVisible()))
    approved = true
    t.equal(await shownNpub(page), signer.user.npub)
  }
})

t.test('a nostrconnect code signs in, when relays are set', options, async (t) => {
  const signer = await startRemoteSigner(t)
  const page = await (await serve(t, { NIP46_RELAYS: signer.relay.url })).open()
  const uri = await showCode(page)
  t.match(uri, /^nostrconnect:\/\/[0-9a-f]{64}\?relay=.*secret=.*sign_event%3A27235/)
  t.ok(await page.getByRole('img', { name: /QR code/ }).isVisible())
  await until(() => signer.relay.listeners() > 0)
  signer.scan(uri)
  t.equal(await shownNpub(page), signer.user.npub)
  t.strictSame(page.faults, [])
})

t.test('a secret key is erased with a warning; a bad link and a dead relay are named', options, async (t) => {
  const page = await (await serve(t)).open()
  await paste(page, nsecEncode(user.secretKey))
  await announced(page, /secret key.*Never paste/)
  t.equal(await page.getByLabel(/bunker link/).inputValue(), '')

  await paste(page, 'name@signer.example')
  await announced(page, /not a whole bunker link/)
  t.strictSame(
    page.requested.filter((url) => /nsec|signer\.example|remote\.js/.test(url)),
    [],
  )
  await paste(page, `bunker://${user.pubkey}?relay=ws://127.0.0.1:${await freePort()}`)
  await announced(page, /relay could not be reached/)
})

t.test("the page shows a profile's name beside the npub, and loads nothing for it", options, async (t) => {
  const user = newUser()
  const profile = {
    name: '\u202e<img src=//other.example>Ops &amp; co',
    picture: 'https://other.example/a.png',
  }
  const relay = await startRelay(t, { openAfter: 300, events: [profileEvent(user, profile)] })
  const service = await servePage(t, browser, { PROFILE_RELAYS: relay.url })
  const page = await service.open({ user })
  await press(page, 'Sign in with Nostr')
  await page.getByText('Ops &amp; co', { exact: true }).waitFor()
  t.equal(await shownNpub(page), user.npub)
  t.strictSame([...page.faults, ...page.requested.filter((url) => !url.startsWith(service.url))], [])
})
