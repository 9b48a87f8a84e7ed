import { chromium } from 'playwright-core'
import { signEvent } from './events.js'
import { which } from './system.js'

export async function startBrowser(t) {
  const browser = await chromium.launch({ executablePath: which('chromium'), args: ['--disable-quic'] })
  t.teardown(() => browser.close())
  return browser
}

/**
 * A page in a browser profile of its own. With `user`, it has an extension that signs with that key.
 * `page.faults` gathers script errors and breaches of the content security policy.
 */
export async function openPage(t, browser, url, { user, prepare, ...options } = {}) {
  const context = await browser.newContext(options)
  t.teardown(() => context.close())
  const page = Object.assign(await context.newPage(), { faults: [], requested: [] })
  page.on('pageerror', (error) => page.faults.push(error.message))
  page.on('console', (message) => /Content Security/.test(message.text()) && page.faults.push(message.text()))
  page.on('request', (request) => page.requested.push(request.url()))
  if (user) {
    await page.exposeFunction('sign', (draft) => signEvent({ user, ...draft }))
    await page.addInitScript('window.nostr = { signEvent: (draft) => window.sign(draft) }')
  }
  await prepare?.(page)
  await page.goto(url)
  return page
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click()

export async function shownNpub(page) {
  await page.getByRole('button', { name: 'Sign out', exact: true }).waitFor()
  return page.getByText(/^npub1/).textContent()
}

/** Waits for a message in a region that screen readers announce. */
export async function announced(page, pattern, role = 'alert') {
  return page.getByRole(role).filter({ hasText: pattern }).textContent()
}
