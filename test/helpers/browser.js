import { chromium } from 'playwright-core'
import { fakeClock, startApp } from './app.js'
import { signEvent } from './events.js'
import { freePort, which } from './system.js'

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
  return page
    .getByText(/^npub1/)
    .first()
    .textContent()
}

/** Waits for a message in a region that screen readers announce. */
export async function announced(page, pattern, role = 'alert') {
  return page.getByRole(role).filter({ hasText: pattern }).textContent()
}

export async function paste(page, text) {
  // Unlike isVisible, this waits for the ways to sign in, which return only once a sign-out is done.
  const toggle = page.getByRole('button', { name: 'Use a remote signer' })
  if ((await toggle.getAttribute('aria-expanded')) === 'false') await toggle.click()
  await page.getByLabel(/bunker link/).fill(text)
  await press(page, 'Connect')
}

/** The service in this process, listening. `open` gives its sign-in page in a new browser profile. */
export async function servePage(t, browser, env) {
  const port = await freePort()
  const service = await startApp(t, { PORT: `${port}`, ...env }, fakeClock(Date.now()))
  await service.app.listen({ host: '127.0.0.1', port })
  const url = `http://localhost:${port}`
  return {
    ...service,
    url,
    open: (settings, query = '') => openPage(t, browser, `${url}/login${query}`, settings),
  }
}

export async function showCode(page) {
  await press(page, 'Use a remote signer')
  await press(page, 'Show a QR code')
  return shownCode(page)
}

export const shownCode = (page) => page.getByRole('link', { name: /signer app/ }).getAttribute('href')
