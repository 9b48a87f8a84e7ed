// What a page says and does after Back, Reload, a second tab and a second press.

import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { announced, inspect, PHONES, press, servePage, shownNpub, startBrowser } from '../helpers/browser.js'
import { startClub } from '../helpers/club.js'
import { LOGIN, newUser } from '../helpers/events.js'
import { needs, scratch } from '../helpers/system.js'

const browser = needs('chromium').skip ? undefined : await startBrowser(t)
const onPhone = { ...PHONES.android }

t.test('Back and Reload work after a block, and its notice is shown once', needs('chromium'), async (t) => {
  const { page, url, put } = await startClub(t, browser, onPhone)
  const user = newUser()
  await put(user, { username: 'pal' })
  await page.goto(`${url}/auth/nostr/members?search=pal`)
  await page.getByRole('link', { name: /pal/ }).click()
  await press(page, 'Block')
  await page.getByText('Block this key?').waitFor()
  await press(page, 'Block')
  await announced(page, /is blocked/, 'status')
  await page.reload()
  t.equal(await page.getByRole('status').textContent(), '')
  await page.goBack()
  await page.goForward()
  await page.getByRole('link', { name: 'Back to the members' }).click()
  t.equal(await page.getByRole('searchbox').inputValue(), 'pal')
  t.strictSame(page.faults, [])
})

t.test(
  'a stale edit comes back, and a promotion asks for the passkey in place',
  needs('chromium'),
  async (t) => {
    const { page, url, put, clock, operate } = await startClub(t, browser, onPhone)
    const user = newUser()
    await put(user, { roles: ['coach'] })
    await page.goto(`${url}/auth/nostr/members?search=${user.npub}`)
    await press(page, 'Edit')
    await page.getByLabel('Note').fill('typed')
    await page.getByLabel('admin').check()
    await put(user, { roles: [] })
    clock.advance(301)
    await press(page, 'Save')
    await announced(page, /Nothing was saved/)
    await inspect(t, page, 'stale edit', { isLong: true })
    await press(page, 'Save')
    await page.getByText('One more step').waitFor()
    await inspect(t, page, 'fresh passkey')
    await press(page, 'Use your passkey')
    await announced(page, /saved/, 'status')
    const row = (await operate('GET', 'users')).body.users.find(({ npub }) => npub === user.npub)
    t.strictSame([row.roles, row.note], [['user', 'admin'], 'typed'])
  },
)

t.test('a tab signs out only the key that it shows', needs('chromium'), async (t) => {
  const service = await servePage(t, browser)
  const page = await service.open({ user: newUser() })
  await press(page, 'Sign in with Nostr')
  await shownNpub(page)
  const other = newUser()
  await page.request.post(service.url + LOGIN, {
    headers: { origin: service.url },
    data: { event: service.sign({ user: other }) },
  })
  await press(page, 'Sign out everywhere')
  await press(page, 'Show it')
  t.equal(await shownNpub(page), other.npub)
})

t.test(
  'the buttons stay still, a double click signs once, and Back leaves the help',
  needs('chromium'),
  async (t) => {
    const service = await servePage(t, browser)
    const page = await service.open({})
    const labels = () => page.getByRole('button').allTextContents()
    await page.getByRole('button').first().waitFor()
    const before = await labels()
    await press(page, 'New to Nostr?')
    await page.goBack()
    await page.getByRole('button', { name: before[0] }).waitFor()
    t.strictSame(await labels(), before)
    await page.evaluate('window.asked = 0; window.nostr = { signEvent: () => new Promise(() => asked++) }')
    await page.getByRole('button', { name: 'Sign in with Nostr' }).dblclick()
    await announced(page, /Approve/, 'status')
    t.equal(await page.evaluate('asked'), 1)
  },
)

t.test(
  'a yellow theme is readable, and its file is found in any letter case',
  needs('chromium'),
  async (t) => {
    const THEME_DIR = scratch(t)
    writeFileSync(join(THEME_DIR, 'Custom.CSS'), ':root { --accent: #ffd400 }')
    writeFileSync(join(THEME_DIR, 'logo.jpg'), '')
    const service = await servePage(t, browser, { THEME_DIR })
    const page = await service.open({})
    await page.getByRole('button').first().waitFor()
    await inspect(t, page, 'yellow')
    t.match(
      page.requested.find((url) => url.includes('custom.css')),
      /\?v=[\w-]{8}$/,
    )
    t.ok(service.logs.some(({ msg }) => /"logo.jpg" is not used/.test(msg)))
  },
)
