import { createServer, request } from 'node:http'
import * as openid from 'openid-client'
import t from 'tap'
import { openPage, paste, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { asProvider, CALLBACK, CLIENTS, GOODBYE, SECRET, yamlFile } from '../helpers/provider.js'
import { startApache, startAuthJs, startSinglePageApp } from '../helpers/relying-parties.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { startService } from '../helpers/service.js'
import { freePort, listen, needs } from '../helpers/system.js'

const browser = needs('chromium').skip ? undefined : await startBrowser(t)
const serveClient = (t, clients, env) => startService(t, { CLIENTS_FILE: yamlFile(t, { clients }), ...env })
const json = async (page, url) => (await page.goto(url)).json()

t.test(
  'Apache signs in, keeps a group rule, refreshes and signs out',
  needs('chromium', 'apache2', 'mod_auth_openidc.so'),
  async (t) => {
    const [port, member] = [await freePort(), newUser()]
    const site = `http://apache.localhost:${port}`
    const apache = {
      secret: SECRET,
      redirect_uris: [`${site}/app/callback`],
      post_logout_redirect_uris: [`${site}/bye.html`],
    }
    const users = { [member.npub]: { roles: ['staff'], username: 'ops' } }
    const service = await serveClient(
      t,
      { apache },
      { ACCESS_FILE: yamlFile(t, { default: 'allow', users }) },
    )
    await startApache(t, port, service.url)

    async function visit(user) {
      const page = await openPage(t, browser, `${site}/app/home.html?x=1`, { user })
      t.equal(await page.getByRole('heading').first().textContent(), 'Sign in to apache')
      await press(page, 'Sign in with Nostr')
      await page.waitForURL(`${site}/app/home.html?x=1`)
      t.strictSame(page.faults, [])
      return { page, status: (await page.goto(`${site}/app/staff/home.html`)).status() }
    }
    t.ok([401, 403].includes((await visit(newUser())).status))
    const { page, status } = await visit(member)
    t.equal(status, 200)

    const before = await json(page, `${site}/app/callback?info=json`)
    t.has(before.userinfo, { sub: member.pubkey, preferred_username: 'ops' })
    const after = await json(page, `${site}/app/callback?info=json&access_token_refresh_interval=0`)
    t.not(after.access_token, before.access_token)
    t.equal(
      (
        await service.send('/auth/nostr/userinfo', {
          headers: { authorization: `Bearer ${after.access_token}` },
        })
      ).status,
      200,
    )

    await page.goto(`${site}/app/callback?logout=${encodeURIComponent(`${site}/bye.html`)}`)
    t.equal(page.url(), `${site}/bye.html`)
    await page.goto(`${site}/app/home.html`)
    t.ok(await page.getByRole('button', { name: 'Sign in with Nostr' }).isVisible())
  },
)

t.test('Auth.js signs in through a remote signer', needs('chromium'), async (t) => {
  const port = await freePort()
  const site = `http://authjs.localhost:${port}`
  const service = await serveClient(t, {
    authjs: { secret: SECRET, redirect_uris: [`${site}/auth/callback/nostr`] },
  })
  startAuthJs(t, port, service.url)
  const signer = await startRemoteSigner(t)
  // Its page would fetch a logo from its makers.
  const prepare = (page) => page.route(/^https:/, (route) => route.abort())
  const page = await openPage(t, browser, `${site}/auth/signin`, { prepare })
  await press(page, 'Sign in with Nostr')
  await paste(page, signer.link)
  await page.waitForURL(`${site}/`)
  const { npub } = signer.user
  t.has((await json(page, `${site}/auth/session`)).user, {
    name: npub.slice(0, 25),
    email: `${npub}@nostr.invalid`,
  })
})

t.test('oidc-client-ts is a public client of a service under a path prefix', needs('chromium'), async (t) => {
  const [port, PORT, user] = [await freePort(), await freePort(), newUser()]
  const stripPrefix = createServer((incoming, response) => {
    const { method, headers, url } = incoming
    if (!url.startsWith('/id/')) return response.writeHead(404).end()
    const passOn = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))
    incoming.pipe(request(`http://localhost:${PORT}${url.slice(3)}`, { method, headers }, passOn))
  })
  const PUBLIC_URL = `http://auth.localhost:${await listen(t, stripPrefix)}/id`
  const site = `http://spa.localhost:${port}/`
  const spa = { public: true, redirect_uris: [`${site}callback`], post_logout_redirect_uris: [site] }
  await serveClient(t, { spa }, { PORT, PUBLIC_URL })
  startSinglePageApp(t, port, PUBLIC_URL)
  const page = await openPage(t, browser, site, { user })

  async function signIn(options, ...steps) {
    await page.evaluate(`void manager.signinRedirect(${JSON.stringify(options)})`)
    for (const name of steps) await page.getByText(name, { exact: true }).click()
    await page.waitForURL(`${site}callback?**`)
    return page.evaluate('manager.signinCallback()')
  }
  const first = await signIn({}, 'Sign in with Nostr')
  t.has(first.profile, { sub: user.pubkey, npub: user.npub })
  t.not((await page.evaluate('manager.signinSilent()')).refresh_token, first.refresh_token)
  t.ok(await signIn({ prompt: 'login' }, 'Sign in with Nostr'))
  t.ok(await signIn({ prompt: 'select_account' }, 'Use another key', 'Sign in with Nostr', 'Continue'))
  await page.evaluate('void manager.signoutRedirect()')
  await page.waitForURL(site)
  await t.rejects(signIn({ prompt: 'none' }), /must sign in/)
  t.strictSame(page.faults, [])
})

t.test(
  "another site's POST is answered by form_post, and its logout asks first",
  needs('chromium'),
  async (t) => {
    const posted = []
    const app = createServer((incoming, response) => {
      incoming.on('data', (data) => posted.push(new URLSearchParams(String(data))))
      incoming.on('end', () => response.setHeader('content-type', 'text/html; charset=utf-8').end('<p>app'))
    })
    const site = `http://app.localhost:${await listen(t, app)}/`
    const service = await serveClient(t, {
      app: { secret: SECRET, redirect_uris: [`${site}in`], post_logout_redirect_uris: [`${site}out`] },
    })
    const page = await openPage(t, browser, `${service.url}/login`, { user: newUser() })
    await press(page, 'Sign in with Nostr')
    await page.getByText('You are signed in').waitFor()
    async function post(route, fields) {
      const inputs = Object.entries(fields).map(([name, value]) => `<input name="${name}" value="${value}">`)
      await page.goto(site)
      await page.setContent(
        `<form method="post" action="${service.url}/auth/nostr/${route}">${inputs.join('')}<button>Go</button></form>`,
      )
      await press(page, 'Go')
    }
    const state = `<'é>${'s'.repeat(3000)}`
    await post('authorize', {
      client_id: 'app',
      redirect_uri: `${site}in`,
      response_type: 'code',
      response_mode: 'form_post',
      state,
    })
    await page.waitForURL(`${site}in`)
    t.match(Object.fromEntries(posted[0]), { state, iss: service.url, code: /^[\w-]{43}$/ })
    await post('end-session', {
      client_id: 'app',
      post_logout_redirect_uri: `${site}out`,
      nostr_confirm: 'guess',
    })
    await post('end-session', { client_id: 'app', post_logout_redirect_uri: `${site}out` })
    await press(page, 'Sign out')
    await page.waitForURL(`${site}out`)
  },
)

t.test('openid-client goes through the whole protocol', async (t) => {
  const service = await serveClient(t, CLIENTS)
  const visitor = await asProvider(service, service.url).signIn()
  const follow = async (url) => (await visitor.open(url.href.split('/auth/nostr/')[1])).headers.location
  const execute = [openid.allowInsecureRequests, openid.enableNonRepudiationChecks]
  const ways = [
    ['git', openid.ClientSecretBasic(SECRET)],
    ['spa', openid.None()],
    ['git', openid.ClientSecretPost(SECRET)],
  ]
  for (const [id, authentication] of ways) {
    await visitor.signIn()
    const config = await openid.discovery(new URL(service.url), id, undefined, authentication, { execute })
    const pkceCodeVerifier = openid.randomPKCECodeVerifier()
    const url = openid.buildAuthorizationUrl(config, {
      redirect_uri: CALLBACK,
      scope: 'openid email',
      code_challenge: await openid.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: 'S256',
      nonce: 'n',
    })
    const checks = { pkceCodeVerifier, expectedNonce: 'n', maxAge: 60 }
    const first = await openid.authorizationCodeGrant(config, new URL(await follow(url)), checks)
    const tokens = await openid.refreshTokenGrant(config, first.refresh_token)
    const userinfo = () => openid.fetchUserInfo(config, tokens.access_token, visitor.user.pubkey)
    t.equal((await userinfo()).email, tokens.claims().email)
    await openid.tokenRevocation(config, tokens.refresh_token)
    await t.rejects(userinfo(), { status: 401 })
    const logout = { id_token_hint: tokens.id_token, post_logout_redirect_uri: GOODBYE }
    t.equal(await follow(openid.buildEndSessionUrl(config, logout)), id === 'git' ? GOODBYE : undefined)
    t.equal(
      await visitor.isSignedIn(),
      id !== 'git',
      'with a URI that is not registered, the user is asked first',
    )
  }
})
