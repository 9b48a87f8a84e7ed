// On a phone, with Chromium's virtual authenticator.

import t from 'tap'
import {
  addAuthenticator,
  announced,
  inspect,
  openPage,
  PHONES,
  press,
  servePage,
  speedUpTimers,
  startBrowser,
} from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser } from '../helpers/events.js'
import { startGitea } from '../helpers/gitea.js'
import { asManaged, managedSettings, secretOf } from '../helpers/managed.js'
import { CLIENTS, yamlFile } from '../helpers/provider.js'
import { freePort, needs, until } from '../helpers/system.js'

const NOSTR_WORDS = /npub|signer|relay/i

async function startSite(t, env) {
  const browser = await startBrowser(t)
  const settings = managedSettings(t, { passkey_sign_in: true })
  const served = await servePage(t, browser, { ...settings.env, APP_NAME: 'Chess club', ...env })
  async function onPhone(url, options) {
    const page = await openPage(t, browser, 'about:blank', { ...PHONES.ios, ...options })
    page.device = await addAuthenticator(page)
    await page.goto(url)
    return page
  }
  return { ...asManaged(served, served.url), onPhone }
}

async function look(t, page, name, text) {
  await page.getByText(text).first().waitFor()
  t.notMatch(await page.innerText('body'), NOSTR_WORDS, `${name} has no word of Nostr's`)
  await inspect(t, page, name, { isLong: name === 'joined' })
}

t.test(
  'from an invitation to an app in three presses, then a second device and a lost passkey',
  needs('chromium'),
  async (t) => {
    const app = await startEcho(t)
    const site = await startSite(t, {
      CLIENTS_FILE: yamlFile(t, { clients: { git: { ...CLIENTS.git, name: 'Forum', url: app.url } } }),
    })
    const page = await site.onPhone((await site.operate('POST', 'invitations', {})).body.url)
    await look(t, page, 'invitation to join', 'Join with a passkey')
    await press(page, 'Join with a passkey')
    await page.getByLabel('Your name').fill('Zoë')
    await look(t, page, 'join', 'Create a passkey')
    await press(page, 'Create a passkey')
    await look(t, page, 'joined', 'only on this device')
    await page.getByRole('link', { name: 'Forum' }).click()
    await page.waitForURL(`${app.url}/`)

    const second = await site.onPhone(`${site.url}/login`)
    const [credential] = (await page.device.send('getCredentials')).credentials
    await second.device.send('addCredential', { credential })
    await second.getByText('Sign in with a passkey').waitFor()
    await inspect(t, second, 'passkey or Nostr')
    await press(second, 'Sign in with a passkey')
    await second.getByText('Zoë').waitFor()
    await press(second, 'Sign out')
    await second.reload()
    await look(t, second, 'passkey first', 'I have a Nostr key')

    const member = (await site.operate('GET', 'users')).body.users.find(({ keyless }) => keyless)
    await page.goto((await site.operate('POST', `users/${member.npub}/recovery-link`)).body.url)
    await look(t, page, 'recovery', 'This link is for Zoë')
    await press(page, 'Create a passkey')
    await page.getByText('You are signed in').waitFor()
    await press(second, 'Sign in with a passkey')
    await announced(second, /does not sign anyone in/)
    t.strictSame([...page.faults, ...second.faults], [])
  },
)

t.test(
  'a passkey that is refused is forgotten, and a browser with none offers the link',
  needs('chromium'),
  async (t) => {
    const site = await startSite(t)
    const { url } = (await site.operate('POST', 'invitations', {})).body
    const inMessenger = await site.onPhone(url, {
      prepare: (page) => page.addInitScript('delete window.PublicKeyCredential'),
    })
    await look(t, inMessenger, 'invitation in a messenger', 'cannot use passkeys')
    t.equal(await inMessenger.locator('[data-copy]').getAttribute('data-copy'), url)

    const page = await site.onPhone(url)
    await page.route('**/passkey', async (route) => (await site.join(secretOf(url))) && route.continue())
    await press(page, 'Join with a passkey')
    await page.getByLabel('Your name').fill('Second')
    await press(page, 'Create a passkey')
    await announced(page, /used up.*was not saved/)
    t.ok(await until(async () => (await page.device.send('getCredentials')).credentials.length === 0))
  },
)

t.test('a member who opens a second invitation is led to their own account', needs('chromium'), async (t) => {
  const site = await startSite(t)
  const invite = async (roles) => (await site.operate('POST', 'invitations', { roles })).body.url
  const page = await site.onPhone(await invite([]))
  await press(page, 'Join with a passkey')
  await page.getByLabel('Your name').fill('Zoë')
  await press(page, 'Create a passkey')
  await page.getByText('You are signed in').waitFor()
  t.notMatch(await page.innerText('main'), 'Use another key')

  await page.goto('about:blank')
  await page.goto(await invite(['coach']))
  await look(t, page, 'second invitation, signed in', 'Accept the invitation')
  await page.context().clearCookies()
  await page.goto('about:blank')
  await page.goto(await invite(['junior']))
  await look(t, page, 'second invitation, signed out', 'with the account that you have')
  await page.locator('.primary').click()
  await press(page, 'Accept the invitation')
  await page.getByText('You are signed in').waitFor()
  const members = (await site.operate('GET', 'users')).body.users.filter(({ keyless }) => keyless)
  t.match(members, { length: 1, 0: { roles: ['user', 'junior'] } })
})

for (const kind of ['joining', 'recovery'])
  t.test(`${kind} goes on when the network is cut at each step`, needs('chromium'), async (t) => {
    const site = await startSite(t)
    const path = kind === 'joining' ? 'invitations' : `users/${(await site.join()).user.npub}/recovery-link`
    let cut = /link$/
    const page = await site.onPhone((await site.operate('POST', path, {})).body.url, {
      async prepare(page) {
        await speedUpTimers(20)(page)
        await page.route('**/auth/nostr/**', async (route) => {
          if (route.request().isNavigationRequest() || !cut?.test(route.request().url()))
            return route.continue()
          // The service gets the request, and only its answer is lost.
          const request = route.request()
          await fetch(request.url(), {
            method: request.method(),
            headers: await request.allHeaders(),
            body: request.postData(),
          })
          return route.abort()
        })
      },
    })
    await look(t, page, `${kind}, offline`, 'Try again')
    cut = /passkey-options$/
    await press(page, 'Try again')
    if (kind === 'joining') {
      await press(page, 'Join with a passkey')
      await page.getByLabel('Your name').fill('Zoë')
    }
    await press(page, 'Create a passkey')
    await look(t, page, `${kind}, cut before the prompt`, 'not available')
    cut = /passkey$/
    await page.locator('.primary').click()
    await look(t, page, `${kind}, answer lost`, 'may have been saved')
    cut = undefined
    await page.locator('.primary').click()
    await page.getByText('You are signed in').waitFor()
    t.equal((await site.operate('GET', 'users')).body.users.filter(({ keyless }) => keyless).length, 1)
  })

t.test(
  'someone who has asked to join, or whose time is over, is told where they stand',
  needs('chromium'),
  async (t) => {
    const [site, user] = [await startSite(t), newUser()]
    const page = await site.onPhone(`${site.url}/login`, { user, prepare: speedUpTimers(20) })
    await press(page, 'Sign in with a passkey')
    await announced(page, /you need an invitation link/)
    await inspect(t, page, 'no invitation')
    await press(page, 'Sign in with Nostr')
    await page.getByLabel('Your name').fill('Zoë')
    await page.route('**/request', (route) => route.abort())
    await press(page, 'Ask to join')
    await announced(page, /not available/)
    await inspect(t, page, 'ask to join, offline', { isLong: true })
    await page.unroute('**/request')
    await press(page, 'Ask to join')
    await Promise.all([page.waitForResponse('**/nostr/login'), press(page, 'Try again')])
    await page.getByText('No manager has let you in yet').waitFor()
    t.equal(await page.getByRole('alert').innerText(), '')
    await inspect(t, page, 'has asked')

    await site.operate('PUT', `users/${user.npub}`, { until: site.clock.seconds() + 1 })
    site.clock.advance(2)
    await press(page, 'Try again')
    await announced(page, /membership has ended/)
    await inspect(t, page, 'membership has ended', { isLong: true })
  },
)

t.test(
  'someone who has lost their Nostr key keeps their Gitea account',
  needs('chromium', 'gitea', 'git'),
  async (t) => {
    const [user, port] = [newUser(), await freePort()]
    const url = `http://git.localhost:${port}`
    const clients = {
      gitea: { secret: 'a'.repeat(32), redirect_uris: [`${url}/user/oauth2/nostr/callback`] },
    }
    const site = await startSite(t, { TOKEN_ALG: 'RS256', CLIENTS_FILE: yamlFile(t, { clients }) })
    await site.operate('PUT', `users/${user.npub}`, { username: 'member' })
    await startGitea(t, port, clients.gitea.secret, site.url)
    async function accountIn(page) {
      await page.waitForURL(`${url}/`)
      await page.goto(`${url}/user/settings`)
      return page.inputValue('#username')
    }
    const before = await site.onPhone(`${url}/user/oauth2/nostr`, { user })
    await press(before, 'Sign in with Nostr')
    t.equal(await accountIn(before), 'member')
    // With another user name, only the same "sub" can find that account.
    await site.operate('PUT', `users/${user.npub}`, { username: 'renamed' })
    const after = await site.onPhone(
      (await site.operate('POST', `users/${user.npub}/recovery-link`)).body.url,
    )
    await press(after, 'Create a passkey')
    await after.getByText('You are signed in').waitFor()
    await after.goto(`${url}/user/oauth2/nostr`)
    t.equal(await accountIn(after), 'member')
  },
)
