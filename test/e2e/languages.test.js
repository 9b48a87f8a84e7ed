// Every screen at a phone's size, in the language with the longest words and in one with no spaces.
import { join } from 'node:path'
import t from 'tap'
import { readTranslation } from '../../dist/pages/languages/catalogue.js'
import { addAuthenticator, openPage, PHONES, press, servePage, startBrowser } from '../helpers/browser.js'
import { startClub } from '../helpers/club.js'
import { newUser } from '../helpers/events.js'
import { form, REQUEST } from '../helpers/provider.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { needs, until } from '../helpers/system.js'

const browser = needs('chromium').skip ? undefined : await startBrowser(t)

/** Whatever sticks out of the screen or of its own button. */
const findOverflow = () =>
  [...document.querySelectorAll('html, button, .button, .tags')]
    .filter((one) => one.scrollWidth > one.clientWidth + 1 || one.getBoundingClientRect().right > innerWidth)
    .map((one) => one.outerHTML.slice(0, 120))

function speaking(t, tag) {
  const messages = readTranslation(tag)
  let count = 0
  return {
    tap: (page, label) => {
      const name = { name: messages[label], exact: true }
      return page.getByRole('button', name).or(page.getByRole('link', name)).first().click()
    },
    field: (page, label) => page.getByLabel(messages[label], { exact: true }),
    /** Waits for the longest part of this sentence that has no placeholder. */
    async look(page, key) {
      const [words] = messages[key].split(/\{\w+\}/).sort((a, b) => b.length - a.length)
      await page.locator('main').getByText(words.trim()).first().waitFor()
      t.strictSame(
        [await page.getAttribute('html', 'lang'), ...(await page.evaluate(findOverflow))],
        [tag],
        key,
      )
      const name = `${tag} ${String(++count).padStart(2, '0')} ${key.replace(/[^\w ]/g, '').slice(0, 30)}.png`
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, name), fullPage: true })
    },
  }
}

for (const locale of ['de', 'ja'])
  t.test(`a manager and a member who read only ${locale}`, needs('chromium'), async (t) => {
    const { tap, field, look } = speaking(t, locale)
    const signer = await startRemoteSigner(t)
    const phone = { ...PHONES.android, locale }
    const club = await startClub(
      t,
      browser,
      PHONES.android,
      { NIP46_RELAYS: signer.relay.url },
      { passkey_sign_in: true },
    )
    const { page, url } = club
    const routes = `${url}/auth/nostr`
    async function through(page, ...steps) {
      for (const [label, sight] of steps) {
        await (label.startsWith('http') ? page.goto(label) : tap(page, label))
        if (sight) await look(page, sight)
      }
    }
    const [member] = await club.fill({ count: 4, waiting: 0 })

    const visitor = await club.open({ ...phone, user: newUser() })
    await look(visitor, 'Sign in with a passkey')
    await through(
      visitor,
      ['New to Nostr?', 'Get {name}, for Android'],
      ['Back'],
      ['Use a signer app', 'Open your signer app, approve there, then come back here.'],
      ['Paste a bunker link', "Paste your signer's bunker link"],
      [
        'Connect',
        'That is not a whole bunker link. Copy the one that starts with bunker:// from your signer app.',
      ],
      ['Back'],
      ['Sign in with Nostr', 'Ask to join'],
    )
    await field(visitor, 'Your name').fill('Besucherin 山田')
    await through(
      visitor,
      ['Ask to join', 'You have asked to join'],
      [`${url}/lost`, 'Page not found'],
      [`${routes}/invitation#${'0'.repeat(32)}`, 'This link does not work'],
      [`${routes}/passkey#${await club.linkFor(member)}`, 'Set up your passkey'],
      ['Sign in with Nostr', 'This link is for another key'],
    )

    await page.getByLabel('Language').selectOption(locale)
    await look(page, 'You are signed in')
    await through(
      page,
      ['Members', 'Let in'],
      ['Let in', 'The key is now a member.'],
      ['Edit', 'Edit a member'],
    )
    await field(page, 'User name').fill('1')
    await through(page, ['Save', '"{field}" is not valid: {rule}.'])
    await field(page, 'User name').fill('gast')
    await field(page, 'Last day').fill('2031-03-31')
    await through(
      page,
      ['Save', 'The changes are saved.'],
      ['Remove', 'Remove this key?'],
      ['Cancel'],
      ['Block', 'Block this key?'],
      ['Cancel'],
      ['App access', 'Who may open each app'],
      ['Restrict', 'Restrict an app'],
    )
    await page.getByLabel('coach').check()
    await through(
      page,
      ['Restrict', 'Restrict this app?'],
      ['Restrict', 'Lift'],
      ['People'],
      ['Import', 'Download an empty file'],
    )
    for (const [row, sight] of [
      ['Neu;;1/2/2031', 'Nothing was imported.'],
      ['Neu;coach;2031-02-01', 'Nothing is saved yet'],
    ]) {
      const buffer = Buffer.from(`name;roles;until\n${row}`)
      await field(page, 'File').setInputFiles({ name: 'list.csv', mimeType: 'text/csv', buffer })
      await through(page, ['Show the changes', sight])
    }
    await through(
      page,
      ['Import', 'Download the links'],
      ['Revoke all', 'Revoke these invitations?'],
      ['People', 'Revoke all'],
      ['Revoke', 'Revoke this invitation?'],
      ['Cancel'],
      ['Invite', 'Invite someone'],
      ['Invite', 'Your invitation'],
    )

    const guest = await openPage(t, browser, await page.textContent('.secret'), phone)
    await addAuthenticator(guest)
    await look(guest, 'Join with a passkey')
    await through(
      guest,
      ['I have an account here', 'Sign in, to accept the invitation with the account that you have.'],
      ['Back'],
      ['Join with a passkey', 'The managers and some apps will see it.'],
    )
    await field(guest, 'Your name').fill('Zoë')
    await through(
      guest,
      ['Create a passkey', 'You are signed in'],
      ['Your account', 'Where you are signed in'],
      ['Rename', 'Where it is kept, such as “work laptop”. Managers see it too.'],
      ['Back to your account'],
      ['New token', 'Create the token'],
    )
    await field(guest, 'Name').fill('Backup')
    await through(
      guest,
      ['Create the token', 'Copy the token'],
      ['Back to your account'],
      ['Sign out everywhere', 'Sign out everywhere?'],
      ['Apps', 'Your apps'],
      [`${routes}/authorize?${form({ ...REQUEST, prompt: 'consent' })}`, 'Continue'],
      [`${routes}/authorize?${form({ ...REQUEST, client_id: 'staff' })}`, 'You do not have access'],
      [`${routes}/end-session`, 'Do you want to sign out?'],
      ['Sign out', 'You are signed out'],
    )

    await through(page, ['History', '{who} joined with a passkey.'])
    await page.getByRole('link', { name: 'Zoë' }).first().click()
    await look(page, 'No Nostr key')
    club.clock.advance(301)
    await through(
      page,
      ['Recovery link', 'Make a recovery link?'],
      ['Make the link', 'One more step'],
      ['Use your passkey', 'Whoever opens it takes over this account, so send it only to its owner.'],
    )
    await through(guest, [await page.textContent('.secret'), 'Get your account back'])
    t.strictSame([...page.faults, ...guest.faults, ...visitor.faults], [])
  })

t.test(
  'the made-up language finds text that is not in the catalogue, and passes names',
  needs('chromium'),
  async (t) => {
    const found = []
    const { open } = await servePage(t, browser, { APP_NAME: 'Schachklub Nord' })
    const page = await open({ onUntranslated: (text) => found.push(text) })
    await press(page, 'New to Nostr?')
    await page.evaluate(() => {
      document.body.append('Sign out', document.createElement('hr'), 'Ann Other')
      document.querySelector('button').title = 'Cancel'
    })
    await until(() => found.length > 1)
    t.strictSame(found.sort(), ['Cancel', 'Sign out'])
  },
)
