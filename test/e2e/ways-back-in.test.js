// What only a real browser shows: a sibling host's cookie, and the ticks that Back restores.

import { createServer } from 'node:http'
import t from 'tap'
import { fakeClock, startApp } from '../helpers/app.js'
import { inspect, openPage, PHONES, press, shownNpub, startBrowser } from '../helpers/browser.js'
import { startClub } from '../helpers/club.js'
import { LOGIN, newUser } from '../helpers/events.js'
import { asProvider } from '../helpers/provider.js'
import { freePort, listen, needs, until } from '../helpers/system.js'

const options = needs('chromium')
const browser = options.skip ? undefined : await startBrowser(t)

t.test("a sibling host's cookie signs nobody in as someone else", options, async (t) => {
  const [port, victim] = [await freePort(), newUser()]
  const PUBLIC_URL = `http://auth.club.localhost:${port}`
  const service = await startApp(t, { PUBLIC_URL }, fakeClock(Date.now()))
  await service.app.listen({ host: '127.0.0.1', port })
  const { cookie } = await asProvider(service, PUBLIC_URL).signIn()
  const plant = (_request, response) =>
    response.setHeader('set-cookie', `theme=x,${cookie}; Domain=club.localhost; Path=/`).end('planted')
  const sibling = `http://blog.club.localhost:${await listen(t, createServer(plant))}`

  const page = await openPage(t, browser, sibling, { user: victim })
  await page.goto(PUBLIC_URL + LOGIN)
  t.match(await page.evaluate('document.cookie'), cookie, 'the browser sends it')
  await press(page, 'Sign in with Nostr')
  await shownNpub(page)
  t.equal(await page.evaluate(async () => (await (await fetch('me')).json()).npub), victim.npub)
})

t.test("Back and Save undo no other manager's change", options, async (t) => {
  const club = await startClub(t, browser)
  const { page, url } = club
  const [member, deputy] = [newUser(), newUser()]
  await club.put(member, { roles: ['coach'] })
  await club.put(newUser(), { roles: ['coach', 'editor'] })
  await club.put(deputy, { roles: ['admin'] })
  const other = await club.enrol(deputy)

  await page.goto(`${url}/auth/nostr/members?search=${member.npub}`)
  await press(page, 'Edit')
  await page.getByLabel('Note').fill('first')
  // Chromium restores only the boxes that were touched.
  for (const checked of [false, true]) await page.getByLabel('coach').setChecked(checked)
  await press(page, 'Save')
  await page.getByText('The changes are saved.').waitFor()
  await other.submit('members', { do: 'save', key: member.npub, roles: 'editor' })
  await page.goBack()
  await Promise.all([page.waitForEvent('load'), press(page, 'Save')])
  t.strictSame(await club.rolesOf(member), ['user', 'editor'])

  await page.goto(`${url}/auth/nostr/app-access?step=choose&id=git`)
  await page.getByLabel('coach').check()
  await press(page, 'Restrict')
  await page.getByText('Restrict this app?').waitFor()
  await other.submit('app-access', { do: 'restrict', id: 'git', was: '', needs: 'editor', sure: 'yes' })
  await page.goBack()
  t.strictSame(
    [await page.getByLabel('coach').isChecked(), await page.getByLabel('editor').isChecked()],
    [false, true],
  )
})

t.test('a guest who waits, and open links, fit a phone', options, async (t) => {
  const club = await startClub(t, browser, PHONES.android, {}, { passkey_sign_in: true })
  const guest = newUser()
  await club.put(guest, { name: 'Guest', roles: ['coach'], until: club.clock.seconds() - 86_400 })
  for (const user of [guest, newUser()]) await club.login({ user })
  await until(() => club.logs.some(({ action }) => action === 'end membership'))
  await club.page.goto(`${club.url}/auth/nostr/members`)
  await inspect(t, club.page, 'a guest who waits', { isLong: true })
  await club.page.getByLabel('New last day').fill('2099-01-31')
  await club.page
    .getByRole('listitem')
    .filter({ hasText: 'Guest' })
    .getByRole('button', { name: /Let in/ })
    .click()
  await club.page.getByText('The key is now a member.').waitFor()
  await Promise.all([club.linkFor(guest), club.recoveryFor(guest)])
  await club.page.reload()
  await inspect(t, club.page, 'open links', { isLong: true })
})
