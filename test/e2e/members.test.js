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
  servePage,
  shownNpub,
  startBrowser,
} from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser, profileEvent } from '../helpers/events.js'
import { asManaged, managedSettings } from '../helpers/managed.js'
import { startProxy } from '../helpers/proxies.js'
import { startRelay } from '../helpers/relay.js'
import { cli, startService } from '../helpers/service.js'
import { freePort, needs, scratch, until } from '../helpers/system.js'

const options = needs('chromium', 'caddy')
const browser = options.skip ? undefined : await startBrowser(t)
const rowOf = (page, { npub }) => page.getByRole('listitem').filter({ hasText: npub })

t.test('the walk-through: init, a passkey, an invitation, an app, and a block', options, async (t) => {
  const [operator, friend] = [newUser(), newUser()]
  const [cwd, PORT, appPort] = [scratch(t), await freePort(), await freePort()]
  const command = (...args) => cli(t, args, {}, cwd)
  const app = `http://app.localhost:${appPort}`
  t.match(await command('init', operator.npub, '--url', `http://localhost:${PORT}`), {
    code: 0,
    stdout: `nostr-auth passkeys link ${operator.npub}`,
  })
  t.match(await command('doctor'), { code: 0, stdout: /1 still need a passkey link/ })
  const settings = readFileSync(join(cwd, '.env'), 'utf8')
  t.match(await command('init', friend.npub), { code: 1, stderr: /nothing was written/ })
  writeFileSync(join(cwd, '.env'), settings.replace(/#APP_URLS=.*/, `APP_URLS=${app}`))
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
  await phone.getByText(/invites you to localhost, with the role editor/).waitFor()
  await press(phone, 'Sign in with Nostr')
  await shownNpub(phone)
  await phone.goto(app, { waitUntil: 'commit' })
  t.equal(JSON.parse(await phone.textContent('pre')).headers['x-auth-roles'], 'user,editor')

  await page.getByText('Back to the members').click()
  t.match(await rowOf(page, friend).textContent(), /Signed in/)
  await rowOf(page, friend).getByRole('button', { name: 'Block' }).click()
  await page.getByText('Block this key?').waitFor()
  await press(page, 'Block')
  await announced(page, /is blocked/, 'status')
  t.equal((await phone.goto(app)).status(), 403)
  t.strictSame([page.faults, phone.faults], [[], []])
})

for (const [device, settings] of Object.entries({ phone: PHONES.android, desktop: {} })) {
  t.test(`every members screen on a ${device}`, options, async (t) => {
    const [friend, stranger, blocked] = [newUser(), newUser(), newUser()]
    const many = Object.fromEntries(
      Array.from({ length: 30 }, (_, index) => [`${index}`.padStart(64, '0'), []]),
    )
    const { env, admin } = managedSettings(t, { users: many })
    const relay = await startRelay(t, { events: [profileEvent(stranger, { name: 'The real admin' })] })
    const served = await servePage(t, browser, {
      ...env,
      APP_NAME: 'Example Club',
      PROFILE_RELAYS: relay.url,
    })
    const service = asManaged(served, served.url)
    await service.operate('PUT', `users/${admin.npub}`, { username: 'ops' })
    await service.operate('PUT', `users/${friend.npub}`, {
      roles: ['editor'],
      username: 'pal',
      note: 'From the <b>club</b>',
    })
    await service.operate('PUT', `users/${blocked.npub}/block`)
    await service.login({ user: stranger })
    const guest = await served.open({ ...settings, user: friend })
    await press(guest, 'Sign in with Nostr')
    await shownNpub(guest)

    const page = await served.open({ ...settings, user: admin })
    const look = (name, isLong = true) => inspect(t, page, `${name} ${device}`, { isLong })
    await addAuthenticator(page)
    await followPasskeyLink(page, `${served.url}/auth/nostr/passkey#${await service.linkFor(admin)}`)
    await page.getByRole('link', { name: 'Members' }).click()
    await press(page, 'Invite')
    await page.getByLabel('editor').check()
    await page.getByLabel('Other roles').fill('writer')
    await look('invite')
    await press(page, 'Invite')
    const url = await page.locator('[data-copy]').getAttribute('data-copy')
    await look('new link', false)

    await page.getByText('Back to the members').click()
    await page.getByText('Next page').click()
    await until(
      async () => (await page.reload()) && /own claim/.test(await rowOf(page, stranger).textContent()),
    )
    t.match(await rowOf(page, friend).textContent(), /From the <b>club<\/b>/)
    t.strictSame(await rowOf(page, admin).getByRole('button').allTextContents(), [
      'Edit',
      'Passkey link',
      'Sign out',
    ])
    await look('members')
    await page.getByLabel(/^Find/).fill('club')
    await press(page, 'Search')
    await press(page, 'Edit')
    await page.getByLabel('User name').fill('ops')
    await press(page, 'Save')
    await announced(page, /is taken/)
    await look('edit')
    await page.getByLabel('User name').fill('pal')
    await press(page, 'Save')
    await announced(page, /saved/, 'status')
    await look('search')
    await press(page, 'Remove')
    await page.getByText('Remove this key?').waitFor()
    await look('remove', false)

    const newcomer = await openPage(t, browser, url, settings)
    await newcomer.getByText('ops invites you to Example Club, with the roles editor, writer.').waitFor()
    await inspect(t, newcomer, `invitation ${device}`)
    await guest.goto(url)
    await guest.getByRole('button', { name: 'Accept the invitation' }).waitFor()
    await inspect(t, guest, `accept ${device}`)
    await press(guest, 'Accept the invitation')
    await shownNpub(guest)
    t.match(await guest.textContent('main'), /writer/)
    t.equal((await guest.goto(`${served.url}/auth/nostr/members`)).status(), 403)
    await inspect(t, guest, `not a manager ${device}`)
    await newcomer.reload()
    await announced(newcomer, /used up/)
    await inspect(t, newcomer, `used up ${device}`)
    t.strictSame([page.faults, guest.faults], [[], []])
  })
}
