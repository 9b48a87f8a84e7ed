// Chromium's virtual authenticator, against two replicas that take turns.
import { createServer, request as forward } from 'node:http'
import t from 'tap'
import {
  addAuthenticator,
  announced,
  followPasskeyLink,
  inspect,
  openPage,
  PHONES,
  paste,
  press,
  servePage,
  shownNpub,
  startBrowser,
} from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser } from '../helpers/events.js'
import { asManaged, managedSettings } from '../helpers/managed.js'
import { yamlFile } from '../helpers/provider.js'
import { protect } from '../helpers/proxies.js'
import { startRedis } from '../helpers/redis.js'
import { startSinglePageApp } from '../helpers/relying-parties.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, listen, needs, scratch, until } from '../helpers/system.js'

const options = needs('chromium', 'caddy', 'redis-server')
const browser = options.skip ? undefined : await startBrowser(t)

/** Passes each request to the next of `ports`. `edit` may change its headers and its answer. */
function startRelayingProxy(t, ports, { headers = {}, edit = (body) => body } = {}) {
  let turn = 0
  const server = createServer((request, response) => {
    const target = {
      port: ports[turn++ % ports.length],
      path: request.url,
      method: request.method,
      headers: { ...request.headers, ...headers },
    }
    request.pipe(
      forward(target, async (answer) => {
        const body = edit(String(Buffer.concat(await answer.toArray())))
        response
          .writeHead(answer.statusCode, { ...answer.headers, 'content-length': Buffer.byteLength(body) })
          .end(body)
      }).on('error', () => response.destroy()),
    )
  })
  return listen(t, server)
}

async function deploy(t) {
  const [admin, other] = [newUser(), newUser()]
  const ports = [await freePort(), await freePort()]
  const [port, spaPort] = [await freePort(), await freePort()]
  const PUBLIC_URL = `http://auth.localhost:${await startRelayingProxy(t, ports)}`
  const [app, spa] = [`http://localhost:${port}`, `http://spa.localhost:${spaPort}`]
  const env = {
    PUBLIC_URL,
    APP_URLS: app,
    SINGLE_SIGN_ON: 'true',
    REDIS_URL: (await startRedis(t)).url,
    DATA_DIR: scratch(t),
    ACCESS_FILE: yamlFile(t, {
      default: 'deny',
      passkey_roles: ['admin'],
      users: { [admin.npub]: ['admin'], [other.npub]: ['admin'] },
    }),
    CLIENTS_FILE: yamlFile(t, { clients: { spa: { public: true, redirect_uris: [`${spa}/callback`] } } }),
  }
  await protect(t, 'caddy', (await startEcho(t)).port, { env: { ...env, PORT: ports[0] }, port })
  await startService(t, { ...env, PORT: ports[1] })
  startSinglePageApp(t, spaPort, PUBLIC_URL)

  async function enrol(user) {
    const { stdout } = await cli(t, ['passkeys', 'link', user.npub], { ...env, PORT: ports[1] })
    const page = await openPage(t, browser, 'about:blank', { user })
    const authenticator = await addAuthenticator(page)
    t.equal(await followPasskeyLink(page, stdout.trim()), user.npub)
    await page.context().clearCookies()
    return Object.assign(page, { authenticator })
  }
  return { admin, other, app, spa, ports, PUBLIC_URL, enrol }
}

t.test('a passkey opens a protected app and an OpenID Connect client', options, async (t) => {
  const { admin, app, spa, enrol } = await deploy(t)
  const page = await enrol(admin)
  await page.goto(`${app}/admin`)
  await press(page, 'Sign in with Nostr')
  await press(page, 'Use your passkey')
  await page.waitForURL(`${app}/admin`)
  t.equal(JSON.parse(await page.textContent('pre')).headers['x-auth-npub'], admin.npub)

  await page.context().clearCookies()
  await page.goto(spa)
  await page.evaluate('void manager.signinRedirect()')
  await press(page, 'Sign in with Nostr')
  await press(page, 'Use your passkey')
  await page.waitForURL(`${spa}/callback?**`)
  const { id_token } = await page.evaluate('manager.signinCallback()')
  t.match(JSON.parse(Buffer.from(id_token.split('.')[1], 'base64url')), {
    npub: admin.npub,
    amr: ['pop', 'mfa'],
  })
  t.strictSame(page.faults, [])
})

t.test('what a real authenticator answers in the wrong place is refused', options, async (t) => {
  const { admin, other, ports, PUBLIC_URL, enrol } = await deploy(t)
  const [page, otherPage] = [await enrol(admin), await enrol(other)]
  const login = `${PUBLIC_URL}/auth/nostr/login`

  /** Signs, and gives the options that the page got. `edit` changes them first. */
  async function sign(page, edit = (get) => get, url = login) {
    let got
    await page.goto(url)
    await page.exposeFunction(`edit${++sign.count}`, (get) => {
      got = get
      return edit(get)
    })
    await page.evaluate((name) => {
      const { json } = Response.prototype
      Response.prototype.json = async function () {
        const answer = await json.call(this)
        return answer.passkey
          ? { ...answer, passkey: { get: await window[name](answer.passkey.get) } }
          : answer
      }
    }, `edit${sign.count}`)
    await press(page, 'Sign in with Nostr')
    await page.getByRole('button', { name: 'Use your passkey' }).waitFor()
    return got
  }
  sign.count = 0
  async function isRefused(page, cause) {
    await press(page, 'Use your passkey')
    t.match(await announced(page, /not accepted/), cause)
  }

  // Another port of the same host, which is the one kind of origin where the browser itself would not refuse.
  const relayPort = await startRelayingProxy(t, ports, {
    headers: { origin: PUBLIC_URL, referer: PUBLIC_URL },
    edit: (body) => body.replace('"configured":false', '"configured":true'),
  })
  const relayed = `http://auth.localhost:${relayPort}/auth/nostr/login`
  await page.addInitScript(
    `window.nostr = { signEvent: (draft) => window.sign({ ...draft, tags: [['u', '${login}'], ...draft.tags.slice(1)] }) }`,
  )
  await sign(page, undefined, relayed)
  await isRefused(page, /another site/)

  const othersOptions = await sign(otherPage)
  const [{ credentials }, own] = [await otherPage.authenticator.send('getCredentials'), await sign(page)]
  await page.authenticator.send('addCredential', { credential: credentials[0] })
  await sign(page, (get) => ({ ...get, allowCredentials: othersOptions.allowCredentials }))
  await isRefused(page, /not one of this key/)

  await sign(page, (get) => ({ ...get, challenge: othersOptions.challenge }))
  await isRefused(page, /another tab or browser/)

  await page.authenticator.send('setResponseOverrideBits', { isBadUV: true })
  t.equal(own.userVerification, 'required')
  await sign(page, (get) => ({ ...get, userVerification: 'discouraged' }))
  await isRefused(page, /PIN/)
  await page.authenticator.send('setResponseOverrideBits', {})

  await sign(page)
  const [sent] = await Promise.all([page.waitForRequest('**/nostr/passkey'), press(page, 'Use your passkey')])
  t.equal(await shownNpub(page), admin.npub)
  const { cookie } = await sent.allHeaders()
  for (const port of ports) {
    const replay = await fetch(`http://localhost:${port}/auth/nostr/passkey`, {
      method: 'POST',
      headers: { cookie, origin: PUBLIC_URL },
      body: sent.postData(),
    })
    t.match(await replay.json(), { error_description: /already been used/ })
  }
})

for (const [device, settings] of Object.entries({ phone: PHONES.android, desktop: {} })) {
  t.test(`every passkey screen on a ${device}, from a remote signer`, options, async (t) => {
    const signer = await startRemoteSigner(t)
    const { user } = signer
    const { env } = managedSettings(t, { users: { [user.npub]: { roles: ['admin'], username: 'ops' } } })
    const served = await servePage(t, browser, { ...env, CONTACT_URL: 'mailto:ops@example.com' })
    const service = asManaged(served, served.url)
    const page = await served.open({ ...settings, user })
    const look = (name, more) => inspect(t, page, `${name} ${device}`, more)
    const shows = (text) => page.getByText(text).first().waitFor()
    async function sign() {
      signer.secret = 'one-time'
      await paste(page, signer.link)
    }

    await sign()
    await shows('for a passkey link')
    await look('needs a passkey')

    const link = `${served.url}/auth/nostr/passkey#${await service.linkFor(user)}`
    const old = await openPage(t, browser, link, {
      ...settings,
      user,
      prepare: (page) => page.addInitScript('delete window.PublicKeyCredential'),
    })
    await press(old, 'Sign in with Nostr')
    await old.getByText('cannot use passkeys').waitFor()
    await inspect(t, old, `no passkeys ${device}`)

    const authenticator = await addAuthenticator(page, {
      defaultBackupEligibility: true,
      defaultBackupState: true,
    })
    await page.goto(link)
    await shows('Set up your passkey')
    await look('passkey link')
    await sign()
    await shows('Your new passkey')
    await look('create a passkey')
    await press(page, 'Create a passkey')
    await shownNpub(page)
    await look('signed in as a manager')
    await page.goto(link)
    await announced(page, /has been used/)
    await look('used link')

    await page.context().clearCookies()
    await page.goto(`${served.url}/auth/nostr/account`)
    await sign()
    await shows('One more step')
    await look('use your passkey')
    await authenticator.send('setUserVerified', { isUserVerified: false })
    await press(page, 'Use your passkey')
    await announced(page, /No passkey was used/)
    await look('cancelled')
    await authenticator.send('setUserVerified', { isUserVerified: true })
    await press(page, 'Use your passkey')

    await shows('Where you are signed in')
    served.clock.advance(301)
    await page.goto(`${served.url}/auth/nostr/account`)
    await press(page, 'Add a passkey')
    await shows('this needs your passkey')
    await look('sign in again')
    await page.getByRole('link', { name: 'Sign in again' }).click()
    await press(page, 'Sign in with Nostr')
    await press(page, 'Use your passkey')
    await press(page, 'Add a passkey')
    await announced(page, /already has one/)
    await authenticator.send('removeVirtualAuthenticator')
    await addAuthenticator(page, { transport: 'usb', hasResidentKey: false })
    await press(page, 'Create a passkey')
    await until(async () => (await page.getByRole('button', { name: 'Remove' }).count()) === 2)
    await look('account', { isLong: true })
    t.strictSame(page.faults, [])
  })
}
