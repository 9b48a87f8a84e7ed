import { readFileSync, writeFileSync } from 'node:fs'
import t from 'tap'
import { openPage, press, shownNpub, startBrowser } from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser, signEvent } from '../helpers/events.js'
import { yamlFile } from '../helpers/provider.js'
import { protect, send, uncomment } from '../helpers/proxies.js'
import { startSinglePageApp } from '../helpers/relying-parties.js'
import { freePort, needs, until } from '../helpers/system.js'

const browser = needs('chromium').skip ? undefined : await startBrowser(t)
const SIGN_IN_SITE = /# sign-in site\n[^`]*/.exec(readFileSync('docs/community/add-an-app.md', 'utf8'))[0]

/** Two protected apps, an OpenID Connect client and the service, each on a site of its own. */
async function deploy(t, proxy, scheme = 'http', more = (file) => file) {
  const [port, PORT, spaPort] = [await freePort(), await freePort(), await freePort()]
  const [app, wiki] = ['localhost', 'wiki.localhost'].map((host) => `${scheme}://${host}:${port}`)
  const PUBLIC_URL = `${scheme}://auth.localhost:${scheme === 'https' ? port : PORT}`
  const spa = `http://spa.localhost:${spaPort}`
  const env = {
    PORT,
    PUBLIC_URL,
    APP_URLS: `${app} ${wiki}`,
    SINGLE_SIGN_ON: 'true',
    ACCESS_FILE: yamlFile(t, { default: 'allow' }),
    CLIENTS_FILE: yamlFile(t, { clients: { spa: { public: true, redirect_uris: [`${spa}/callback`] } } }),
  }
  const withTls = (file) =>
    file
      .replaceAll('http://', 'https://')
      .replace('admin off', 'admin off\nlocal_certs\nskip_install_trust\nauto_https disable_redirects') +
    SIGN_IN_SITE.replace('auth.example.com', 'auth.localhost:8080')
  const edit = (file) => (scheme === 'https' ? withTls(uncomment(file)) : more(uncomment(file)))
  await protect(t, proxy, (await startEcho(t)).port, { env, edit, port, scheme })
  startSinglePageApp(t, spaPort, PUBLIC_URL)
  const open = (url, options) => openPage(t, browser, url, { ignoreHTTPSErrors: true, ...options })
  return { ...env, app, wiki, spa, open }
}

async function arrivesAt(page, url) {
  await page.waitForURL((now) => now.href === url)
  return JSON.parse(await page.locator('pre').textContent()).headers['x-auth-npub']
}
const signInButton = (page) => page.getByRole('button', { name: 'Sign in with Nostr' })

for (const [proxy, scheme] of [
  ['caddy', 'http'],
  ['nginx', 'http'],
  ['caddy', 'https'],
]) {
  t.test(
    `one signature opens three apps, and one sign-out closes them (${proxy}, ${scheme})`,
    needs('chromium', proxy),
    async (t) => {
      const { app, wiki, spa, PUBLIC_URL, open } = await deploy(t, proxy, scheme)
      const user = newUser()
      const deep = `${app}/board/a%2Fb?x=1&y=%C3%A9+z#/cards/7`
      const page = await open(deep, { user })
      await press(page, 'Sign in with Nostr')
      t.equal(await arrivesAt(page, deep), user.npub)
      const long = `${wiki}/page?q=${'x'.repeat(5000)}#top`
      await page.goto(long, { waitUntil: 'commit' })
      t.equal(await arrivesAt(page, long), user.npub)
      await page.goto(spa)
      await page.evaluate('void manager.signinRedirect()')
      await page.waitForURL(`${spa}/callback?**`)
      t.equal((await page.evaluate('manager.signinCallback()')).profile.npub, user.npub)
      t.strictSame(
        page.requested.filter((url) => url.endsWith('/nostr/login')),
        [`${PUBLIC_URL}/auth/nostr/login`],
      )

      await page.goto(`${wiki}/auth/nostr/login`)
      t.equal(await shownNpub(page), user.npub)
      await press(page, 'Sign out')
      await page.getByText('You are signed out').waitFor()
      await page.goto(spa)
      await t.rejects(page.evaluate('manager.signinSilent()'), /Sign in again/)
      for (const url of [app, wiki, `${wiki}/auth/nostr/login`]) {
        await page.goto(url, { waitUntil: 'commit' })
        await page.waitForURL(`${PUBLIC_URL}/**`)
        t.ok(await signInButton(page).isVisible())
      }
      t.strictSame(page.faults, [])
    },
  )
}

t.test(
  "a refused key, refused cookies and a stranger's link each end on a page",
  needs('chromium', 'caddy'),
  async (t) => {
    const dropCookies = (file) => file.replace('reverse_proxy wiki:3000', '$&\nheader -Set-Cookie')
    const { app, wiki, PORT, PUBLIC_URL, ACCESS_FILE, open } = await deploy(t, 'caddy', 'http', dropCookies)
    let user = newUser()
    async function prepare(page) {
      await page.exposeFunction('sign', (draft) => signEvent({ user, ...draft }))
      await page.addInitScript('window.nostr = { signEvent: (draft) => window.sign(draft) }')
    }
    const page = await open(`${app}/`, { prepare })
    await press(page, 'Sign in with Nostr')
    await arrivesAt(page, `${app}/`)

    // The link that this user's own hand-over would follow, given to someone else.
    const cookie = (await page.context().cookies(PUBLIC_URL))
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ')
    const stepFrom = async (url, headers) =>
      (await send(`http://localhost:${PORT}`, url.slice(url.indexOf('/auth/nostr')), headers)).headers
        .location
    const link = await stepFrom(await stepFrom(`/auth/nostr/sso-start?redirect=${app}/`), { cookie })
    const visitor = await open(link)
    t.match(await visitor.textContent('main'), /did not begin in this browser/)
    await visitor.getByText('Try again').click()
    await visitor.waitForURL(`${PUBLIC_URL}/**`)

    await page.goto(wiki, { waitUntil: 'commit' })
    await page.getByText(/refuses cookies/).waitFor()

    writeFileSync(ACCESS_FILE, `default: allow\nblocked: [${user.npub}]`)
    await until(async () => (await page.goto(app)).status() === 403)
    for (const url of [wiki, app]) {
      await page.goto(url, { waitUntil: 'commit' })
      await page.getByText('You do not have access').waitFor()
      t.match(await page.textContent('main'), user.npub)
    }
    user = newUser()
    await page.getByText('Use another key').click()
    await press(page, 'Sign in with Nostr')
    t.equal(await arrivesAt(page, `${app}/`), user.npub)
  },
)

t.test("after a sign-out on an app's host, a passkey is offered", needs('chromium', 'caddy'), async (t) => {
  const { app, PUBLIC_URL, ACCESS_FILE, open } = await deploy(t, 'caddy')
  writeFileSync(ACCESS_FILE, 'default: allow\nmanager_roles: []\npasskey_sign_in: true')
  const page = await open(app, { user: newUser() })
  await until(async () => (await page.reload()) && /hasPasskeySignIn&quot;:true/.test(await page.content()))
  await press(page, 'Sign in with Nostr')
  await arrivesAt(page, `${app}/`)
  await page.goto(`${app}/auth/nostr/login`)
  await press(page, 'Sign out')
  await press(page, 'Sign in with a passkey')
  await page.waitForURL(`${PUBLIC_URL}/**`)
  await page.getByRole('button', { name: 'Sign in with a passkey' }).waitFor()
  t.strictSame(page.faults, [])
})
