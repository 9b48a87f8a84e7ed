import { parse } from 'csv-parse/sync'
import t from 'tap'
import { readSheet } from '../../../dist/features/spreadsheets/sheet.js'
import { BUILT_IN, readTranslation } from '../../../dist/pages/languages/catalogue.js'
import { readDay } from '../../../dist/roster/dates.js'
import { newPem, startApp } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { ADMIN_KEY, asManaged, hiddenIn, secretOf, startManaged } from '../../helpers/managed.js'
import { cli, startService } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { scratch } from '../../helpers/system.js'

const valuesIn = async (text) => (await readSheet(Buffer.from(text), 'UTC')).rows.map(({ values }) => values)
const send = async ({ call }, csv, query = '') =>
  (await call('POST', `members.csv${query}`, bearer(ADMIN_KEY), csv)).body

t.test("a column may have the pages' label, in each language", async (t) => {
  for (const tag of Object.keys(BUILT_IN)) {
    const messages = readTranslation(tag)
    for (const end of ['Last day', 'Member until (optional)']) {
      const header = ['Name', 'User name', 'Roles', 'Note', end].map((label) => messages[label] ?? label)
      t.strictSame(
        await valuesIn(`${header.join(';')}\nGuest;guest1;junior;paid;2032-03-31`),
        [
          {
            name: 'Guest',
            username: 'guest1',
            roles: ['junior'],
            note: 'paid',
            until: Date.parse('2032-04-01') / 1000,
          },
        ],
        header.join(),
      )
    }
  }
})

t.test('a line that only rules off the list invites nobody', async (t) => {
  t.strictSame(await valuesIn('```\nname,note\n---,---\nGuest\n```'), [{ name: 'Guest' }])
})

t.test('first and last names are joined', async (t) => {
  for (const [file, name] of [
    ['Vorname;Name\nErste;Probe', 'Erste Probe'],
    ['Nachname;Vorname\nProbe;Erste', 'Erste Probe'],
    ['Email Address,First Name,Last Name\na@example.com,First,Sample', 'First Sample'],
    ['Prénom,Nom\nPremier,Essai', 'Premier Essai'],
    ['Nombre,Apellidos\nPrimera,Prueba', 'Primera Prueba'],
    ['姓,名\n見本,一', '見本 一'],
    ['Name,First name,Last name\nThe Whole,First,Sample', 'The Whole'],
    ['Name,First name\nFirst Sample,First', 'First Sample'],
  ])
    t.strictSame(await valuesIn(file), [{ name }], file)
})

t.test('a name that was lost in saving, or that shows nothing, is refused', async (t) => {
  const service = await startManaged(t, { rules: { passkey_sign_in: true } })
  const { npub } = newUser()
  await service.operate('PUT', `users/${npub}`, { name: '見本 一' })
  for (const name of ['?? ?', 'Ji??', '\ufffd\ufffd'])
    t.match(await send(service, `key,name\n${npub},${name}`), { problems: [/^Row 2, column name/] }, name)
  t.match(await send(service, 'name,note\n\u200b,x'), { problems: [/needs a name/] })
  t.match(await send(service, 'name,note\nGuest,Has she paid?'), { invited: 1 })
  t.equal((await service.operate('GET', `users/${npub}`)).body.name, '見本 一')
  await t.rejects(service.join(undefined, '\u200b'), /name/)
})

t.test('a date is read, or refused with a message that is true', async (t) => {
  for (const text of ['31. März 2032', '31 de marzo de 2032', '31 mars 2032', 'Wednesday, March 31st, 2032'])
    t.equal(readDay(text), '2032-03-31', text)
  for (const [text, cause] of Object.entries({
    '31.02.2027': /calendar has no day/,
    '9999-12-31': /between the years/,
    '2032-08-01T04:00:00Z': /is a moment/,
    '31.03.32': /four-digit year/,
    soon: /cannot be read/,
  }))
    t.throws(() => readDay(text), cause, text)
})

t.test('the same list can be imported again at any time, and says why it skips each row', async (t) => {
  const service = await startManaged(t, { rules: { passkey_sign_in: true } })
  const tomorrow = new Date(service.clock() + 86_400_000).toJSON().slice(0, 10)
  const file = `name,username,roles,until\nLeaves,leaves\nStays,,junior\nGuest,,,${tomorrow}\nInvited`
  const [leaves, stays] = parse((await send(service, file)).links, { columns: true })
  const { user } = await service.join(secretOf(leaves.link))
  await service.join(secretOf(stays.link))
  await service.operate('DELETE', `users/${user.npub}`)
  service.clock.advance(3 * 86_400)
  t.match(await send(service, `${file.replace('junior', 'coach')}\nNew`), {
    invited: 1,
    skipped_rows: [2, 3, 4, 5],
    remarks: [
      /^Row 2: .*former member/,
      /^Row 3: .*member already.*another person.*differs.*coach.*edit the member/,
      /^Row 4: .*last day has passed/,
      /^Row 5: .*open invitation/,
    ],
  })
})

t.test("an older file says that it takes back someone's change, and a dry run shows each row", async (t) => {
  const service = await startManaged(t)
  const { npub } = newUser()
  const file = `key,name,roles,until\n${npub},Member,junior,31.03.2032`
  await send(service, file)
  await service.operate('PUT', `users/${npub}`, { roles: ['coach'] })
  t.match(await send(service, file, '?dry_run'), {
    remarks: [/junior.*coach.*takes back/],
    rows: [{ row: 2, key: npub, name: 'Member', roles: 'junior', until: '2032-03-31' }],
  })
})

t.test("an import's id revokes its invitations, and no others", async (t) => {
  const service = await startManaged(t)
  const { id } = await send(service, 'name\nOne\nTwo')
  await send(service, 'name\nThree')
  t.equal((await service.operate('DELETE', `invitations/${id}`)).status, 204)
  t.match((await service.operate('GET', 'invitations')).body.invitations, { length: 1, 0: { name: 'Three' } })
  t.match(await send(service, 'name\nOne\nTwo'), { invited: 2 })
})

t.test(
  'the page finds the invited and the blocked, tells imports apart, and shows a page at a time',
  async (t) => {
    const service = await startManaged(t)
    const [browser, blocked] = [await service.enrol(service.admin), newUser()]
    await service.operate('PUT', `users/${blocked.npub}`, { name: 'Shut out' })
    await service.operate('PUT', `users/${blocked.npub}/block`)
    await send(service, 'name\nOnly invited')
    await send(service, `name\n${Array.from({ length: 1000 }, (_, index) => `Guest ${index}`).join('\n')}`)
    const open = async (path, language = 'en') =>
      (await service.call('GET', path, { cookie: browser.cookie, 'accept-language': language })).body
    t.match(await open('members?search=only+invited'), '<bdi>Only invited')
    t.match(await open('members?search=gesperrt', 'de'), 'Shut out')
    const page = await open('members')
    t.match(page, /first is for <bdi>Guest 0.*first is for <bdi>Only invited/s)
    for (const [, path] of page.matchAll(/href="(members[^"]*)"/g))
      t.ok((await open(path.replaceAll('&amp;', '&'))).length < 200_000, path)
  },
)

t.test("a key rotation loses none of an import's links, and the history names an invitation", async (t) => {
  const env = { SIGNING_KEY: newPem('ec', { namedCurve: 'P-256' }), DATA_DIR: scratch(t) }
  const service = await startManaged(t, { env })
  const browser = await service.enrol(service.admin)
  const { nostr_confirm } = hiddenIn(await browser.open('import'))
  const fields = hiddenIn(await service.upload({ cookie: browser.cookie }, nostr_confirm, 'name\nGuest'))
  const [, link] = /data-copy="(.*?)"/.exec(
    (await browser.submit('import', { ...fields, do: 'import' })).body,
  )
  await service.invite({ name: 'Second guest' })
  t.match((await browser.open('events')).body, /Second guest/)
  await service.app.close()

  const SIGNING_KEY = newPem('ec', { namedCurve: 'P-256' })
  const rotated = asManaged(await startApp(t, { ...service.env, ...env, SIGNING_KEY }))
  const { body } = await rotated.call('GET', `import?step=download&id=${fields.id}`, {
    cookie: browser.cookie,
  })
  t.match(body, link)
})

t.test("the command shows a last day as that day in the service's time zone", async (t) => {
  const [service, { npub }] = [
    await startService(t, { ADMIN_KEYS: ADMIN_KEY, TZ: 'America/New_York' }),
    newUser(),
  ]
  const run = (...args) => cli(t, ['members', ...args], { ADMIN_KEYS: ADMIN_KEY, PORT: service.port })
  await run('add', npub, '--until', '2032-07-31')
  t.match((await run('list')).stdout, / 2032-07-31\s/)
  t.match(await run('add', npub, '--until', '2032-08-01T04:00:00Z'), { code: 1, stderr: /is a moment/ })
})
