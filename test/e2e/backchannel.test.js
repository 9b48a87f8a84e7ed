import { writeFileSync } from 'node:fs'
import t from 'tap'
import { parse, stringify } from 'yaml'
import { addAuthenticator, followPasskeyLink, openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { asManaged, managedSettings } from '../helpers/managed.js'
import { SECRET, yamlFile } from '../helpers/provider.js'
import { startApache, startExpress } from '../helpers/relying-parties.js'
import { startService } from '../helpers/service.js'
import { snippetText } from '../helpers/snippets.js'
import { freePort, needs, until } from '../helpers/system.js'

t.test(
  "Apache and Auth0's middleware lose their sessions after a sign-out, a block and a removal",
  needs('chromium', 'apache2', 'mod_auth_openidc.so'),
  async (t) => {
    const [apachePort, expressPort, user] = [await freePort(), await freePort(), newUser()]
    const sites = {
      apache: `http://apache.localhost:${apachePort}`,
      express: `http://express.localhost:${expressPort}`,
    }
    const { apache } = parse(snippetText('Apache in', { 'https://app.example.com': sites.apache })).clients
    // Node does not resolve names under localhost.
    const direct = (uri) => uri.replace(/\w+\.localhost/, 'localhost')
    const clients = {
      apache: { ...apache, secret: SECRET, backchannel_logout_uri: direct(apache.backchannel_logout_uri) },
      express: {
        secret: SECRET,
        redirect_uris: [`${sites.express}/callback`],
        backchannel_logout_uri: direct(`${sites.express}/backchannel-logout`),
      },
    }
    const { env, file, admin } = managedSettings(t, { users: { [user.npub]: [] } })
    const running = await startService(t, { ...env, CLIENTS_FILE: yamlFile(t, { clients }) })
    const service = asManaged(running, running.url)
    await startApache(t, apachePort, service.url)
    startExpress(t, expressPort, service.url)

    const browser = await startBrowser(t)
    const manager = await openPage(t, browser, 'about:blank', { user: admin })
    await addAuthenticator(manager)
    await followPasskeyLink(manager, `${service.url}/auth/nostr/passkey#${await service.linkFor(admin)}`)
    const homes = [`${sites.apache}/app/home.html`, `${sites.express}/`]

    const endings = {
      async 'a sign-out at another app'(page) {
        await page.goto(`${service.url}/auth/nostr/end-session`)
        await press(page, 'Sign out')
      },
      async 'a block'() {
        await manager.goto(`${service.url}/auth/nostr/members?search=${user.npub}`)
        await press(manager, 'Block')
        await manager.getByText('Block this key?').waitFor()
        await press(manager, 'Block')
      },
      'a removal from the access file': () =>
        writeFileSync(env.ACCESS_FILE, stringify({ ...file, users: { [admin.npub]: ['admin'] } })),
    }
    for (const [name, end] of Object.entries(endings)) {
      await service.operate('DELETE', `users/${user.npub}/block`)
      const page = await openPage(t, browser, homes[0], { user })
      await press(page, 'Sign in with Nostr')
      await page.waitForURL(homes[0])
      const isIn = async (home) => (await page.goto(home)) && page.url() === home
      t.strictSame([await isIn(homes[0]), await isIn(homes[1])], [true, true])
      await end(page)
      for (const home of homes) t.ok(await until(async () => !(await isIn(home))), `${name} reaches ${home}`)
    }
    t.notMatch(running.stdout, /"outcome":"(failed|dropped)"/)
  },
)
