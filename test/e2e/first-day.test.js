// A club's first day, on a phone and with no shell.

import { text } from 'node:stream/consumers'
import { parse } from 'csv-parse/sync'
import t from 'tap'
import {
  addAuthenticator,
  announced,
  inspect,
  openPage,
  PHONES,
  press,
  startBrowser,
} from '../helpers/browser.js'
import { startClub } from '../helpers/club.js'
import { newUser } from '../helpers/events.js'
import { needs } from '../helpers/system.js'

const follow = (page, name) => page.getByRole('link', { name, exact: true }).click()

t.test(
  'import the list, send the links, let someone in, and look it up afterwards',
  needs('chromium'),
  async (t) => {
    const browser = await startBrowser(t)
    const club = await startClub(t, browser, PHONES.android, {}, { passkey_sign_in: true })
    const { page } = club
    const look = async (name, sight, on = page) => {
      await on.getByText(sight).first().waitFor()
      await inspect(t, on, name, { isLong: true })
    }
    async function choose(...lines) {
      const buffer = Buffer.from(
        ['Mitglieder;;;;', 'Name;Npub;Roles;Until;Telefon', ...lines].join('\r\n'),
        'latin1',
      )
      await page.getByLabel('File').setInputFiles({ name: 'list.csv', mimeType: 'text/csv', buffer })
      await press(page, 'Show the changes')
    }
    await follow(page, 'Members')
    await follow(page, 'Import')
    await look('import', 'Download an empty file')
    await choose('Gast;;;03/04/2031;', 'Kassenwart;npub1;;;')
    await look('import refused', 'Row 4, column key')
    const rows = [`Jugendwärtin;${newUser().npub};coach, board;;1`, 'Gästin;;junior;31.03.2031;2']
    await choose(...rows, ...Array.from({ length: 58 }, (_, index) => `Brett ${index + 1};;;;`))
    await look('import encoding', 'Choose its encoding')
    t.equal(await page.getByLabel('Encoding').inputValue(), 'windows-1252')
    await page.getByLabel('Encoding').selectOption('windows-1251')
    await press(page, 'Show the changes')
    await page.getByText('Gдstin').waitFor()
    await page.getByLabel('Encoding').selectOption('windows-1252')
    await press(page, 'Show the changes')
    await look('import changes', 'read as windows-1252')
    await press(page, 'Import')
    await look('import links', '59 open invitations')
    const [download] = await Promise.all([page.waitForEvent('download'), follow(page, 'Download the links')])
    const links = parse(await text(await download.createReadStream()), { columns: true, bom: true })
    t.match(links, { length: 59, 0: { name: 'Gästin' } })

    const guest = await openPage(t, browser, 'about:blank', PHONES.ios)
    await addAuthenticator(guest)
    await guest.goto(links[0].link)
    await press(guest, 'Join with a passkey')
    await press(guest, 'Create a passkey')
    await guest.getByRole('link', { name: 'Games archive' }).waitFor()

    const visitor = await club.open({ ...PHONES.android, user: newUser() })
    await press(visitor, 'Sign in with Nostr')
    await visitor.getByLabel('Your name').fill('Besucher <b>')
    await look('ask to join', 'Ask to join', visitor)
    await press(visitor, 'Ask to join')
    await look('asked to join', 'can now see your request', visitor)

    await follow(page, 'Back to the members')
    await look('members with a request', 'Besucher <b>')
    await press(page, 'Let in')
    await announced(page, /now a member/, 'status')
    await follow(page, 'History')
    await look('history', 'joined with a passkey')
    t.match(
      await page.innerText('main'),
      /let .* in\..*Gästin joined with a passkey.*imported a spreadsheet \(added: 1, edited: 0, invited: 59\)/s,
    )
    await page.getByRole('link', { name: 'Gästin' }).first().click()
    await look('member with an end', 'March 31, 2031')

    await follow(page, 'People')
    await page.getByRole('link', { name: 'Revoke all' }).click()
    await look('revoke all', '58 links')
    await press(page, 'Revoke all')
    await announced(page, /are revoked/, 'status')
    t.strictSame((await club.operate('GET', 'invitations')).body.invitations, [])
  },
)
