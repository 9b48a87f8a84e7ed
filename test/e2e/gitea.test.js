import t from 'tap'
import { openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { startGitea } from '../helpers/gitea.js'
import { yamlFile } from '../helpers/provider.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, needs, scratchFile } from '../helpers/system.js'

t.test("Gitea's recipe", needs('gitea', 'chromium', 'git'), async (t) => {
  const [first, member, admin, owner] = [newUser(), newUser(), newUser(), newUser()]
  const port = await freePort()
  const url = `http://git.localhost:${port}`
  const clients = (await cli(t, ['clients', 'new', 'gitea', `${url}/user/oauth2/nostr/callback`])).stdout
  const users = {
    [first.npub]: ['admin'],
    [member.npub]: { username: 'member', name: 'A Member' },
    [admin.npub]: { roles: ['admin'], username: 'ops' },
    [owner.npub]: { roles: ['admin'], username: 'owner', email: 'owner@example.com' },
  }
  const service = await startService(t, {
    CLIENTS_FILE: scratchFile(t, clients),
    ACCESS_FILE: yamlFile(t, { default: 'deny', users }),
  })
  await startGitea(t, port, /secret: "(.*)"/.exec(clients)[1], service.url)
  const browser = await startBrowser(t)
  async function signIn(user) {
    const page = await openPage(t, browser, `${url}/user/oauth2/nostr`, { user })
    await press(page, 'Sign in with Nostr')
    await page.waitForURL(`${url}/**`)
    return page
  }
  const isAdmin = async (page) =>
    (await page.goto(`${url}/-/admin`)).status() === 200 && page.url().endsWith('/admin')

  await signIn(first)
  t.ok(await isAdmin(await signIn(admin)))
  const page = await signIn(member)
  t.equal(page.url(), `${url}/`, 'with no form')
  await page.goto(`${url}/user/settings`)
  t.strictSame(
    [await page.inputValue('#username'), await page.inputValue('#full_name')],
    ['member', 'A Member'],
  )
  t.notOk(await isAdmin(page))

  await page.goto(`${url}/user/settings/account`)
  await page.fill('#email', 'owner@example.com')
  await press(page, 'Add Email Address')
  await page.getByText('The new email address has been added').waitFor()
  for (const _ of [1, 2]) t.match((await signIn(owner)).url(), '/user/link_account')
  t.notOk(await isAdmin(page), "an admin's email gains a member nothing")

  const stranger = await openPage(t, browser, `${url}/user/sign_up`)
  t.equal(await stranger.locator('input[type=password]').count(), 0)
})
