import t from 'tap'
import { announced, inspect, PHONES, press, startBrowser } from '../helpers/browser.js'
import { startClub } from '../helpers/club.js'
import { needs } from '../helpers/system.js'

for (const [name, device] of Object.entries({
  phone: PHONES.android,
  desktop: { viewport: { width: 1280, height: 800 } },
}))
  t.test(`a manager restricts an app on a ${name}`, needs('chromium'), async (t) => {
    const { page, url, fill } = await startClub(t, await startBrowser(t), device)
    const [coach] = await fill({ count: 10, waiting: 0 })
    await page.goto(`${url}/auth/nostr/members`)
    await page.getByRole('link', { name: 'App access' }).click()
    const inRow = (label) =>
      page
        .getByRole('listitem')
        .filter({ hasText: 'Games archive' })
        .getByRole('button', { name: label })
        .click()
    await inRow('Restrict')
    await page.getByLabel('editor').check()
    await inspect(t, page, 'restrict', { isLong: true })
    await press(page, 'Restrict')
    await page.getByText('10 now, and 4 after this').waitFor()
    await inspect(t, page, 'restrict question')
    await press(page, 'Restrict')
    await announced(page, /open to 4 members/, 'status')
    await inspect(t, page, 'app access')
    await page.goto(`${url}/auth/nostr/members?search=${coach.npub}`)
    t.match(
      await page.textContent('main'),
      /Games archive is restricted, and needs the role editor.*wiki.example opens/,
    )
    await page.goBack()
    await inRow('Lift')
    await page.getByText('4 now, and 10 after this').waitFor()
    await press(page, 'Lift')
    await announced(page, /open to 10 members/, 'status')
  })
