import t from 'tap'
import { openPage, press, startBrowser } from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser } from '../helpers/events.js'
import { proxyClient, startOauth2Proxy } from '../helpers/oauth2-proxy.js'
import { yamlFile } from '../helpers/provider.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, needs, scratch, until } from '../helpers/system.js'

t.test(
  'the recipe lets in a user with the role, until they are signed out',
  needs('chromium', 'oauth2-proxy'),
  async (t) => {
    const [user, port] = [newUser(), await freePort()]
    const env = {
      PORT: await freePort(),
      DATA_DIR: scratch(t),
      TOKEN_TTL: '4s',
      CLIENTS_FILE: yamlFile(t, { clients: proxyClient(port) }),
      ACCESS_FILE: yamlFile(t, { default: 'allow', users: { [user.npub]: ['editor'] } }),
    }
    const { url: issuer } = await startService(t, env)
    await startOauth2Proxy(t, {
      port,
      issuer,
      appPort: (await startEcho(t)).port,
      edit: (file) => file.replace('"1m"', '"1s"'),
    })
    const [browser, url] = [await startBrowser(t), `http://app.localhost:${port}/notes`]

    const stranger = await openPage(t, browser, url, { user: newUser() })
    const [refusal] = await Promise.all([
      stranger.waitForResponse('**/oauth2/callback*'),
      press(stranger, 'Sign in with Nostr'),
    ])
    t.equal(refusal.status(), 403)

    const page = await openPage(t, browser, url, { user })
    await press(page, 'Sign in with Nostr')
    await page.waitForURL(url)
    t.match(JSON.parse(await page.textContent('pre')).headers, {
      'x-forwarded-user': user.pubkey,
      'x-forwarded-groups': 'user,editor',
    })
    await cli(t, ['sessions', 'end', user.npub], env)
    t.ok(await until(async () => (await page.goto(url)).url().startsWith(issuer)))
  },
)
