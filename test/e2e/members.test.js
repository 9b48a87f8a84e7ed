import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import {
  addAuthenticator,
  announced,
  followPasskeyLink,
  inspect,
  openPage,
  PHONES,
  press,
  shownNpub,
  startBrowser,
} from '../helpers/browser.js'
import { startClub } from '../helpers/club.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser, profileEvent } from '../helpers/events.js'
import { protect, startProxy } from '../helpers/proxies.js'
import { startRelay } from '../helpers/relay.js'
import { cli, startService } from '../helpers/service.js'
import { read } from '../helpers/snippets.js'
import { freePort, needs, scratch, until } from '../helpers/system.js'

const options = needs('chromium', 'caddy')
const browser = options.skip ? undefined : await startBrowser(t)
const rowOf = (page, { npub }) => page.getByRole('listitem').filter({ hasText: npub })

t.test('the walk-through: init, a passkey, an invitation, an app, and a block', options, async (t) => {
  const [operator, friend] = [newUser(), newUser()]
  const [cwd, PORT, appPort] = [scratch(t), await freePort(), await freePort()]
  const command = (...args) => cli(t, args, {}, cwd)
  const app = `http://app.localhost:${appPort}`
  t.match(await command('init', operator.npub, '--url', `http://localhost:${PORT}`, '--passkeys'), {
    code: 0,
    stdout: `nostr-auth passkeys link ${operator.npub}`,
  })
  t.match(await command('doctor'), { code: 0, stdout: /1 still need a passkey link/ })

  t.match(await command('init', friend.npub), { code: 1, stderr: /nothing was written/ })
  const accessFile = join(cwd, 'docker/access.yaml')
  writeFileSync(accessFile, readFileSync(accessFile, 'utf8').replace(/#apps:\n# {2}\S+:/, `apps:\n  ${app}:`))
  await startService(t, { PORT }, { cwd })
  await startProxy(t, 'caddy', {
    port: appPort,
    authPort: PORT,
    appPort: (await startEcho(t)).port,
    edit: (file) => file.replaceAll('localhost:8080', 'app.localhost:8080'),
    url: app,
  })

  const page = await openPage(t, browser, 'about:blank', { user: operator, permissions: ['clipboard-read'] })
  await addAuthenticator(page)
  await followPasskeyLink(page, (await command('passkeys', 'link', operator.npub)).stdout.trim())
  await page.getByRole('link', { name: 'Members' }).click()
  await press(page, 'Invite')
  await page.getByLabel('Other roles').fill('editor')
  await press(page, 'Invite')
  await press(page, 'Copy link')
  t.ok(await page.getByRole('img', { name: /QR code/ }).isVisible())

  const phone = await openPage(t, browser, await page.evaluate('navigator.clipboard.readText()'), {
    ...PHONES.android,
    user: friend,
  })
  await phone.getByText(/invites you to localhost. You get the role editor/).waitFor()
  await press(phone, 'I have a Nostr key')
  await press(phone, 'Sign in with Nostr')
  await phone.getByRole('link', { name: 'My app' }).click()
  t.equal(JSON.parse(await phone.textContent('pre')).headers['x-auth-roles'], 'user,editor')

  await page.getByText('Back to the members').click()
  t.match(await rowOf(page, friend).textContent(), /Signed in/)
  await rowOf(page, friend).click()
  await press(page, 'Block')
  await page.getByText('Block this key?').waitFor()
  await press(page, 'Block')
  await announced(page, /is blocked/, 'status')
  t.equal((await phone.goto(app)).status(), 403)
  t.strictSame([page.faults, phone.faults], [[], []])
})

const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><script>window.ran = 1</script><path fill="#0b6b57" d="M0 0h4v4h4v4H4V4H0z"/></svg>'
const desktop = { viewport: { width: 1280, height: 720 } }

for (const [device, settings] of Object.entries({ phone: PHONES.android, desktop })) {
  t.test(`every members screen on a ${device}`, options, async (t) => {
    const [friend, stranger] = [newUser(), newUser()]
    const profiles = [
      profileEvent(stranger, { name: 'The real admin' }),
      profileEvent(friend, { name: 'نادي الشطرنج للناشئين في المدينة القديمة' }),
    ]
    const relay = await startRelay(t, { events: profiles })
    const club = await startClub(t, browser, settings, { PROFILE_RELAYS: relay.url })
    const { page } = club
    const look = (name, isLong = true) => inspect(t, page, `${name} ${device}`, { isLong })
    const go = (name) => page.getByRole('link', { name, exact: true }).click()
    await look('signed in with apps')
    await go('Members')
    await look('members empty')
    await go('Apps')
    await look('apps')

    await club.fill({ count: 300, waiting: 4 })
    await club.put(friend, {
      roles: ['editor', 'a-role-with-a-very-long-name-indeed', 'third'],
      username: `a${'W'.repeat(39)}`,
      note: `شطرنج <b>club</b> ${'and more '.repeat(15)}`,
    })
    await club.login({ user: stranger })
    await club.operate('POST', `users/${friend.npub}/tokens`, { app: 'https://wiki.example', name: 'Laptop' })
    const guest = await club.open({ ...settings, user: friend })
    await press(guest, 'Sign in with Nostr')
    await shownNpub(guest)
    await go('Members')
    await until(
      async () =>
        (await page.reload()) && /Own claim.*real admin/.test(await rowOf(page, stranger).textContent()),
    )
    t.match(await rowOf(page, friend).textContent(), /<b>club<\/b>/)
    await look('members')
    await go('Next page')
    await page.getByText('51 to 100 of 302').waitFor()
    await go('Previous')
    await go('See all 5 who are waiting')
    await look('waiting')

    await go('Back to the members')
    await press(page, 'Invite')
    await page.getByLabel('editor').check()
    await page.getByLabel('Other roles').fill('writer')
    await look('invite')
    await page.getByRole('button', { name: 'Invite' }).dblclick()
    const url = await page.locator('[data-copy]').getAttribute('data-copy')
    await look('new link', false)
    await page.reload()
    t.equal(
      await page.locator('[data-copy]').getAttribute('data-copy'),
      url,
      'sent again, it shows the same link',
    )
    t.equal((await club.operate('GET', 'invitations')).body.invitations.length, 2)

    // By keyboard alone.
    await go('Back to the members')
    await page.getByLabel(/^Find/).fill('للناشئين')
    await page.keyboard.press('Enter')
    await page.getByText('1 to 1 of 1').waitFor()
    await look('search')
    while (!(await page.evaluate('document.activeElement.matches(".person")')))
      await page.keyboard.press('Tab')
    await page.keyboard.press('Enter')
    await page.getByText('Why this key gets in').waitFor()
    t.strictSame(await page.getByRole('button').allTextContents(), [
      'Edit',
      'Passkey link',
      'Sign out',
      'Remove',
      'Block',
    ])
    await look('member')
    await press(page, 'Edit')
    await page.getByLabel('User name').fill('arbiter')
    await press(page, 'Save')
    await announced(page, /is taken/)
    await look('edit')
    await page.getByLabel('User name').fill('pal')
    await press(page, 'Save')
    await announced(page, /saved/, 'status')
    await press(page, 'Remove')
    await page.getByText('Remove this key?').waitFor()
    await look('remove', false)

    await go('Your account')
    await press(page, 'Rename')
    await page.getByLabel('Name').fill('Work laptop')
    await look('rename', false)
    await press(page, 'Rename')
    await press(page, 'New token')
    await page.getByLabel('Name').fill('Backup')
    await look('new token', false)
    await press(page, 'Create the token')
    await page.getByText(/^nauth_/).waitFor()
    await look('token', false)
    await go('Back to your account')
    await page.getByText('Work laptop').waitFor()
    await look('own account')

    const newcomer = await openPage(t, browser, `${url}).`, settings)
    await newcomer
      .getByText('arbiter invites you to Chess club. You get the roles editor and writer.')
      .waitFor()
    await inspect(t, newcomer, `invitation ${device}`)
    await guest.goto(url)
    await guest.getByRole('button', { name: 'Accept the invitation' }).waitFor()
    await inspect(t, guest, `accept ${device}`)
    await press(guest, 'Accept the invitation')
    await shownNpub(guest)
    t.match(await guest.textContent('main'), /writer/)
    t.equal((await guest.goto(`${club.url}/auth/nostr/members`)).status(), 403)
    await inspect(t, guest, `not a manager ${device}`)
    await guest.goto(url)
    await guest.getByRole('link', { name: 'Games archive' }).waitFor()
    t.equal(
      await guest.getByRole('link', { name: 'Accounts' }).count(),
      0,
      'coming back, a member sees the apps that they may open',
    )
    await newcomer.reload()
    await announced(newcomer, /used up/)
    await inspect(t, newcomer, `used up ${device}`)
    await newcomer.goto(url.slice(0, -1))
    await announced(newcomer, /damaged/)
    await club.operate('PUT', `users/${friend.npub}/block`)
    await guest.goto(`${club.url}/auth/nostr/account`)
    await inspect(t, guest, `blocked ${device}`)
    t.strictSame([page.faults, guest.faults], [[], []])
  })
}

t.test("THEME_DIR restyles every page, also on an app's origin", options, async (t) => {
  const THEME_DIR = scratch(t)
  writeFileSync(join(THEME_DIR, 'logo.svg'), LOGO)
  writeFileSync(join(THEME_DIR, 'custom.css'), /```css\n(.*?)```/s.exec(read('docs/community/theme.md'))[1])
  writeFileSync(join(THEME_DIR, 'secret.css'), 'secret')
  const club = await startClub(t, browser, desktop, { THEME_DIR })
  const site = await protect(t, 'caddy', (await startEcho(t)).port, { env: { THEME_DIR } })
  const visitor = await openPage(t, browser, `${site.url}/admin/deep/down`, { ...desktop, user: newUser() })
  await press(visitor, 'Sign in with Nostr')
  await visitor.getByText('needs the role').waitFor()

  async function isThemed(page, name) {
    await page.waitForFunction('document.querySelector("img.logo")?.naturalWidth > 0')
    t.equal(
      await page.evaluate('getComputedStyle(document.body).getPropertyValue("--accent")'),
      '#0b6b57',
      name,
    )
    await inspect(t, page, `themed ${name}`, { isLong: true })
    t.strictSame([page.faults, page.requested.filter((url) => !url.startsWith('http://localhost'))], [[], []])
  }
  await isThemed(visitor, 'refusal')
  for (const path of ['login', 'members', 'authorize', 'no/such/page']) {
    await club.page.goto(`${club.url}/auth/nostr/${path}`)
    await isThemed(club.page, path.replaceAll('/', ' '))
  }
  await club.page.goto(`${club.url}/auth/nostr/assets/logo.svg`)
  t.equal(await club.page.evaluate('window.ran'), undefined)
  for (const name of ['secret.css', '..%2Fsecret.css'])
    t.equal((await club.call('GET', `assets/${name}`)).status, 404)

  writeFileSync(join(THEME_DIR, 'custom.css'), ' '.repeat(600_000))
  for (const [folder, stderr] of [
    [THEME_DIR, /^THEME_DIR.*custom.css.*512 KiB/],
    [join(THEME_DIR, 'none'), /^THEME_DIR.*ENOENT/],
  ])
    t.match(await cli(t, ['serve'], { THEME_DIR: folder }), { code: 1, stderr })
})

t.test(
  'the page names the real cause when no passkey can be made, and ignores a second press',
  options,
  async (t) => {
    const club = await startClub(t, browser, desktop)
    const link = `${club.url}/auth/nostr/passkey#${await club.linkFor(club.admin)}`
    async function tryWith(create, prepare) {
      const page = await openPage(t, browser, link, { user: club.admin, prepare })
      await page.evaluate(
        `window.calls = 0; navigator.credentials.create = async () => { calls++; ${create} }; 0`,
      )
      await press(page, 'Sign in with Nostr')
      if (!prepare)
        await page
          .getByRole('button', { name: 'Create a passkey' })
          [create.startsWith('await') ? 'dblclick' : 'click']()
      return page
    }
    const inWebView = await tryWith('throw new DOMException("", "NotSupportedError")')
    await inWebView.getByText('This browser cannot use passkeys').waitFor()
    await announced(
      await tryWith(
        'throw new DOMException("WebAuthn is not supported on sites with TLS certificate errors.", "NotAllowedError")',
      ),
      /certificate/,
    )
    t.equal(await (await tryWith('await new Promise(() => {})')).evaluate('calls'), 1)
    async function dropOrigin(route) {
      const { origin: _, ...headers } = await route.request().allHeaders()
      await route.fulfill({ response: await route.fetch({ headers }) })
    }
    await announced(await tryWith('', (page) => page.route('**/login', dropOrigin)), /removes.*Origin/)
    t.match(club.logs.findLast(({ msg }) => msg === 'login').reason, /Origin/)
  },
)
