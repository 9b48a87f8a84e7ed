import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { chromium } from 'playwright-core'
import { fakeClock, startApp } from './app.js'
import { signEvent } from './events.js'
import { addMadeUpLanguage, MADE_UP, watchForUntranslated } from './made-up-language.js'
import { freePort, ROOT, which } from './system.js'

export async function startBrowser(t, ...args) {
  addMadeUpLanguage()
  const browser = await chromium.launch({
    // The shell opens a page in a fraction of the time.
    executablePath: which('chromium-headless-shell') ?? which('chromium'),
    args: ['--disable-quic', '--disable-gpu', ...args],
  })
  t.teardown(() => browser.close())
  return browser
}

/**
 * A page in a browser profile of its own. With `user`, it has an extension that signs with that key.
 * `page.faults` gathers script errors and breaches of the content security policy. The test fails if a page shows
 * text that is not in the catalogue.
 */
export async function openPage(t, browser, url, { user, prepare, onUntranslated, ...options } = {}) {
  const context = await browser.newContext({
    locale: options.javaScriptEnabled === false ? 'en' : MADE_UP,
    ...options,
  })
  t.teardown(() => context.close())
  await watchForUntranslated(context, onUntranslated ?? ((text) => t.fail(`Not in the catalogue: ${text}`)))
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

/** For `prepare`: the page's timers run this many times as fast. */
export const speedUpTimers = (factor) => (page) =>
  page.addInitScript((factor) => {
    for (const name of ['setTimeout', 'setInterval']) {
      const real = window[name]
      window[name] = (action, delay = 0) => real(action, delay / factor)
    }
  }, factor)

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
  const field = page.getByLabel(/bunker link/)
  const step = page.getByRole('button', { name: /^(Use a signer app|Paste a bunker link)$/ })
  while (!(await field.isVisible())) {
    await field.or(step).waitFor()
    await step.click({ timeout: 300 }).catch(() => {})
  }
  await field.fill(text)
  await press(page, 'Connect')
}

export const PHONES = Object.fromEntries(
  Object.entries({ android: 'Linux; Android 15', ios: 'iPhone; CPU iPhone OS 18_0 like Mac OS X' }).map(
    ([name, system]) => [
      name,
      {
        isMobile: true,
        hasTouch: true,
        viewport: { width: 375, height: 667 },
        userAgent: `Mozilla/5.0 (${system}) Chrome/140.0 Mobile Safari/537.36`,
      },
    ],
  ),
)

const AXE = readFileSync(join(ROOT, 'node_modules/axe-core/axe.min.js'), 'utf8')

/** axe finds nothing in either theme, nothing is too wide, and the main action is in view. SCREENSHOTS names a folder for pictures. */
export async function inspect(t, page, name, { isLong = false, withAxe = true } = {}) {
  if (withAxe && (await page.evaluate('typeof axe')) === 'undefined') await page.evaluate(AXE)
  const { width, height } = page.viewportSize()
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme })
    // Only the colours differ between the two.
    const runOnly = colorScheme === 'dark' ? ['color-contrast', 'link-in-text-block'] : undefined
    if (withAxe) {
      const { violations } = await page.evaluate((runOnly) => axe.run({ preload: false, runOnly }), runOnly)
      t.strictSame(
        violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        [],
        `${name}, ${colorScheme}`,
      )
    }
    if (process.env.SCREENSHOTS)
      await page.screenshot({
        path: join(process.env.SCREENSHOTS, `${width} ${colorScheme} ${name}.png`),
        fullPage: true,
      })
  }
  t.ok((await page.evaluate('document.documentElement.scrollWidth')) <= width, `${name} is not too wide`)
  const bottoms = await page.$$eval('.primary', (all) =>
    all.map((one) => one.getBoundingClientRect().bottom + scrollY),
  )
  t.ok(
    isLong || (bottoms.length <= 1 && bottoms.every((bottom) => bottom <= height)),
    `${name} has one main action, in view`,
  )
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
  await press(page, 'Use a signer app')
  return shownCode(page)
}

export const shownCode = (page) => page.getByRole('link', { name: /signer app/ }).getAttribute('href')

/** Gives the page Chromium's virtual authenticator. `send` changes it, by the DevTools protocol's WebAuthn commands. */
export async function addAuthenticator(page, options) {
  const devTools = await page.context().newCDPSession(page)
  await devTools.send('WebAuthn.enable')
  const { authenticatorId } = await devTools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
      ...options,
    },
  })
  return { send: (command, fields) => devTools.send(`WebAuthn.${command}`, { authenticatorId, ...fields }) }
}

/** Follows a passkey link, with the page's extension. */
export async function followPasskeyLink(page, url) {
  await page.goto(url)
  await press(page, 'Sign in with Nostr')
  await press(page, 'Create a passkey')
  return shownNpub(page)
}
