import { gzipSync } from 'node:zlib'
import { nsecEncode } from 'nostr-tools/nip19'
import t from 'tap'
import {
  announced,
  inspect,
  openPage,
  PHONES,
  paste,
  press,
  servePage,
  showCode,
  shownNpub,
  startBrowser,
} from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { form, REQUEST, SECRET, yamlFile } from '../helpers/provider.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { needs, until } from '../helpers/system.js'

const options = needs('chromium')
const browser = options.skip ? undefined : await startBrowser(t)
const CONTACT_URL = 'mailto:ops@example.com'
const redirect_uri = 'com.example.app:/done'
const clients = {
  git: { name: 'Git', secret: SECRET, redirect_uris: [redirect_uri] },
  staff: { secret: SECRET, redirect_uris: [redirect_uri], roles: ['staff'] },
}
const NAMED = { android: ['Amber', 'Primal'], ios: ['Aegis', 'Clave'], desktop: ['Alby', 'nos2x'] }
const namedSigners = async (page) =>
  (await page.getByRole('link').allTextContents()).map((text) => /Get (\w+)/.exec(text)[1])

for (const [device, settings] of Object.entries({ ...PHONES, desktop: {} })) {
  t.test(`every screen on ${device}`, options, async (t) => {
    const [signer, stranger] = [await startRemoteSigner(t), await startRemoteSigner(t)]
    const { url } = await servePage(t, browser, {
      CONTACT_URL,
      APP_NAME: 'Example Club',
      NIP46_RELAYS: signer.relay.url,
      CLIENTS_FILE: yamlFile(t, { clients }),
      ACCESS_FILE: yamlFile(t, { default: 'deny', users: { [signer.user.npub]: ['editor'] } }),
    })
    const authorize = (client_id) =>
      `${url}/auth/nostr/authorize?${form({ ...REQUEST, client_id, redirect_uri })}`
    const page = await openPage(t, browser, authorize('git'), settings)
    const look = (name) => inspect(t, page, `${name} ${device}`, { withAxe: device === 'android' })
    t.match(await page.textContent('header'), /^Sign in to GitThis sign-in is run by Example Club/)
    t.equal(
      await page.textContent('.primary'),
      device === 'desktop' ? 'Sign in with Nostr' : 'Use a signer app',
    )
    await look('start')
    await press(page, 'New to Nostr?')
    t.strictSame(await namedSigners(page), NAMED[device])
    await look('help')
    await press(page, 'Back')
    await press(page, 'Sign in with Nostr')
    await announced(page, /No Nostr extension/)
    await look('no extension')
    await showCode(page)
    t.equal(await page.getByRole('alert').textContent(), '', 'an error leaves with its screen')
    await look('code')
    await paste(page, nsecEncode(newUser().secretKey))
    await look('bunker')
    await paste(page, stranger.link)
    await announced(page, /not allowed here/)
    t.equal(await page.getByRole('link', { name: 'Ask for access' }).getAttribute('href'), CONTACT_URL)
    await look('refused')

    await press(page, 'Use another key')
    let isApproved = false
    signer.before.sign_event = (reply) => {
      reply({ result: 'auth_url', error: 'https://signer.example/approve' })
      return until(() => isApproved)
    }
    await paste(page, signer.link)
    await announced(page, /approve at signer.example/, 'status')
    await look('waiting')
    isApproved = true
    await until(() => page.requested.some((asked) => asked.startsWith(redirect_uri)))
    t.equal(await page.getByRole('link', { name: 'Continue' }).getAttribute('href'), authorize('git'))
    await look('leaving')

    const tab = await page.context().newPage()
    await tab.context().grantPermissions(['clipboard-read'])
    for (const [name, address, text] of [
      ['signed in', `${url}/login?redirect=/healthz`, 'You are signed in'],
      ['not found', `${url}/no/such/page`, 'Page not found'],
      ['confirm', `${url}/auth/nostr/end-session`, 'Do you want to sign out?'],
      ['lacks role', authorize('staff'), 'Ask for access'],
    ]) {
      await tab.goto(address)
      await tab.getByText(text).waitFor()
      await inspect(t, tab, `${name} ${device}`)
    }
    await press(tab, 'Copy your npub')
    t.equal(await tab.evaluate('navigator.clipboard.readText()'), signer.user.npub)
    t.strictSame(page.faults, [])
  })
}

t.test(
  'without relays, only signers that take a bunker link are named, and the keyboard gets through',
  options,
  async (t) => {
    const signer = await startRemoteSigner(t)
    const { open, url, send } = await servePage(t, browser)
    const page = await open(PHONES.android)
    await page.waitForLoadState('networkidle')
    const sizes = page.requested.map(async (asked) => gzipSync(await (await fetch(asked)).text()).length)
    t.ok((await Promise.all(sizes)).reduce((sum, size) => sum + size) < 30_000)
    const keys = async (...names) => {
      for (const name of names) await page.keyboard.press(name)
    }
    await keys('Tab', 'Tab', 'Tab', 'Enter')
    t.strictSame(await namedSigners(page), ['Amber'])
    await keys('Tab', 'Tab', 'Enter', 'Tab', 'Enter', 'Tab')
    await page.keyboard.insertText(signer.link)
    await keys('Enter')
    t.equal(await shownNpub(page), signer.user.npub)

    await page.goto(`${url}/no/such/page?a=/b`)
    await keys('Tab', 'Enter')
    t.equal(await shownNpub(page), signer.user.npub)
    t.equal((await send('GET', '/no/such/page')).outcome, 'not_found')
  },
)

t.test('a tab notices that another has signed in, once it has the focus', options, async (t) => {
  const { open, url } = await servePage(t, browser)
  const page = await open({ user: newUser() })
  const other = await page.context().newPage()
  await other.goto(`${url}/login?redirect=/healthz`, { waitUntil: 'networkidle' })
  await press(page, 'Sign in with Nostr')
  await shownNpub(page)
  await other.evaluate("dispatchEvent(new Event('focus'))")
  await t.resolves(other.waitForURL(`${url}/healthz`))
})
