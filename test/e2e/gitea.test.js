// A real Gitea, set up from the blocks under its heading in the docs.
import { chmodSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { yamlFile } from '../helpers/provider.js'
import { cli, startService } from '../helpers/service.js'
import {
  BASE_ENV,
  freePort,
  mustRun,
  needs,
  scratch,
  scratchFile,
  start,
  until,
  which,
} from '../helpers/system.js'

const recipe = readFileSync('docs/gitea.md', 'utf8')
const block = (language) => recipe.split(`\`\`\`${language}\n`)[1].split('```')[0]

async function startGitea(t, port, secret, issuer) {
  const folder = scratch(t)
  chmodSync(folder, 0o777)
  const env = {
    HOME: folder,
    GITEA_WORK_DIR: folder,
    GITEA_CUSTOM: folder,
    USER: 'git',
    PATH: `${dirname(which('gitea'))}:${BASE_ENV.PATH}`,
  }
  // Gitea refuses to run as root.
  const options = { cwd: folder, env, ...(process.getuid() === 0 && { uid: 65534, gid: 65534 }) }
  await mustRun(t, 'sh', ['-c', 'mkdir conf && touch conf/app.ini'], options)
  const own = `[server]\nHTTP_ADDR = 127.0.0.1\nHTTP_PORT = ${port}\nROOT_URL = http://git.localhost:${port}/\nDISABLE_SSH = true\nOFFLINE_MODE = true
[database]\nDB_TYPE = sqlite3\n[security]\nINSTALL_LOCK = true\n[cron.update_checker]\nENABLED = false\n`
  writeFileSync(join(folder, 'conf/app.ini'), own + block('ini'))
  const command = block('sh')
    .replace('SECRET', secret)
    .replace('DISCOVERY', `${issuer}/.well-known/openid-configuration`)
  await mustRun(t, 'sh', ['-c', `gitea migrate && ${command}`], options)
  start(t, 'gitea', ['web'], options)
  await until(() => fetch(`http://127.0.0.1:${port}`), 60_000)
}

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
