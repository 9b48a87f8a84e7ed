import { parse } from 'csv-parse/sync'
import t from 'tap'
import { readSheet } from '../../../dist/features/spreadsheets/sheet.js'
import { newUser } from '../../helpers/events.js'
import { ADMIN_KEY, hiddenIn, secretOf, startManaged } from '../../helpers/managed.js'
import { bearer } from '../../helpers/session-calls.js'

const user = newUser()
const send = ({ call }, csv, query = '') => call('POST', `members.csv${query}`, bearer(ADMIN_KEY), csv)
const exportOf = async ({ operate }) => (await operate('GET', 'members.csv')).body

t.test('one list gives the same rows, however it was saved', async (t) => {
  const rows = (date) => [
    ['Name', ' NPUB', 'Phone', 'Roles', 'User name', 'Note', 'UNTIL'],
    ['Zoë O’Šea', user.npub, '1', 'coach, board', 'zoe', 'paid 5 €;\n"cash"', date],
    ['', '', '', '', '', '', ''],
    ['Müller, Jörg', '', '', '', '', '', ''],
  ]
  const csv = (separator, date, end = '\r\n') =>
    rows(date)
      .map(
        (cells) =>
          cells
            .map((cell) =>
              /["\n]/.test(cell) || cell.includes(separator) ? `"${cell.replaceAll('"', '""')}"` : cell,
            )
            .join(separator) + end,
      )
      .join('')
  const legacy = (text) =>
    Buffer.from(
      text.replace(/[’Š€]/g, (one) => ({ '’': '\x92', Š: '\x8a', '€': '\x80' })[one]),
      'latin1',
    )
  const wide = (text) => Buffer.from(text, 'utf16le')
  const files = {
    'Excel, US': ['UTF-8', `\ufeff${csv(',', '3/31/2031')}`],
    'Excel, German': [
      'windows-1252',
      legacy(`Mitglieder 2031;;;;;;\r\n;;;;;;\r\n${csv(';', '31.03.2031')}${';;;;;;\r\n'.repeat(70_000)}`),
    ],
    'Excel, French': ['windows-1252', legacy(`sep=;\r\n${csv(';', '31/03/2031 00:00')}`)],
    'Excel, Unicode text': ['UTF-16', wide(`\ufeff${csv('\t', '31-Mar-2031')}`)],
    'Excel, Japanese': ['UTF-8', `\ufeff会員名簿,,\r\n${csv(',', '2031/3/31')}`],
    'Excel for an old Mac': ['UTF-8', csv(',', 'March 31, 2031', '\r')],
    LibreOffice: ['UTF-8', csv(',', '2031-03-31', '\n').trimEnd()],
    'big-endian, with no mark': ['UTF-16', wide(csv(';', '2031年3月31日')).swap16(), 'utf-16be'],
  }
  for (const [name, [encoding, file, label = 'latin1']] of Object.entries(files)) {
    const { rows, ...rest } = await readSheet(Buffer.from(file), 'Europe/Berlin', label)
    t.strictSame(rest, { encoding, ignored: ['Phone'], problems: [] }, name)
    t.strictSame(
      rows.map(({ pubkey, values }) => [pubkey, values]),
      [
        [
          user.pubkey,
          {
            name: 'Zoë O’Šea',
            roles: ['coach', 'board'],
            username: 'zoe',
            note: 'paid 5 €; "cash"',
            until: Date.parse('2031-03-31T22:00Z') / 1000,
          },
        ],
        [undefined, { name: 'Müller, Jörg' }],
      ],
      name,
    )
  }
})

t.test('a file in a legacy encoding is refused until that is given', async (t) => {
  const service = await startManaged(t)
  const files = {
    shift_jis: ['8ca9967b', '見本'],
    gbk: ['cabec0fd', '示例'],
    'windows-1250': ['a37563', 'Łuc'],
    macintosh: ['5a6f91', 'Zoë'],
    'iso-2022-jp': ['1b2442467c4b5c1b2842', '日本'],
  }
  for (const [label, [hex, name]] of Object.entries(files)) {
    const file = Buffer.concat([Buffer.from('name\n'), Buffer.from(hex, 'hex')])
    const sendAs = (charset) =>
      service.call(
        'POST',
        'members.csv',
        { ...bearer(ADMIN_KEY), 'content-type': `text/csv; charset=${charset}` },
        file,
      )
    t.match(
      await send(service, file),
      { status: 400, body: { error_description: /encoding is not UTF-8/ } },
      label,
    )
    t.match((await sendAs('klingon')).body.error_description, /not the name of an encoding/)
    t.equal(parse((await sendAs(label)).body.links, { columns: true })[0].name, name)
  }
})

t.test('a refusal names each bad row, and nothing is imported', async (t) => {
  const service = await startManaged(t)
  await service.operate('PUT', `users/${user.npub}`, { username: 'taken' })
  const before = await exportOf(service)
  const [good, other] = [newUser().npub, newUser().npub]
  const lines = [
    'Our club',
    'key,name,username,until',
    `${good},Fine`,
    '',
    'nsec1secret,A',
    ',B,,03/04/2031',
    `${good},Again`,
    `${other},,taken`,
    ',,,2031-01-01',
    ',C',
    ',c',
    ',D,,,extra',
  ]
  const { status, body } = await send(service, lines.join('\n'))
  t.equal(status, 400)
  t.match(body.problems, [
    /^Row 5, column key: This is not/,
    /^Row 6, column until: .*two different days/,
    /^Row 7, column key: Row 3 has/,
    /^Row 8, column username: .*taken/,
    /^Row 9: .*needs a name/,
    /^Row 11, column name: Row 10/,
    /^Row 12: .*more cells/,
  ])
  t.notMatch(JSON.stringify([body, service.logs]), 'nsec1secret')
  const files = {
    'PK\x03\x04': /workbook/,
    'Telefon;Ort\nA;B': /no header/,
    '': /no header/,
    'key,npub': /key twice/,
    'name,note\nA\n"B,c\nD': /Row 3 cannot be read/,
    [`name\n${'A\n'.repeat(5001)}`]: /more than 5,?000 rows/,
    [`name\n${'A'.repeat(2 ** 23)}`]: /over 8 MiB/,
    [`key\n${'x\n'.repeat(150)}`]: /problems too: 102, .* 151\./,
  }
  for (const [file, cause] of Object.entries(files))
    t.match((await send(service, file)).body.error_description, cause)
  t.equal(await exportOf(service), before)
  t.equal(
    (await service.call('POST', 'members.csv', {}, 'x'.repeat(3 * 2 ** 20))).status,
    401,
    'a stranger gets no further than the gate',
  )
})

t.test('an import adds, edits and invites, and a second one changes nothing', async (t) => {
  const service = await startManaged(t, { rules: { passkey_sign_in: true } })
  const [added, blocked] = [newUser(), newUser()]
  await service.operate('PUT', `users/${user.npub}`, { roles: ['old'], note: 'kept', until: 2_000_000_123 })
  await service.operate('PUT', `users/${blocked.npub}/block`)
  const file = `key,name,username,roles,note,until\n${user.npub},=1+1,,user,,2033-05-18\n${added.npub},"a;@b",ada,coach,'+x\n${blocked.npub}\n,-Guest,,junior,,2031-03-31\n,Twin,one\n,Twin,two`
  const before = await exportOf(service)
  t.match((await send(service, file, '?dry_run')).body, {
    added: 2,
    edited: 1,
    invited: 3,
    links: /^name,username,link\r\n$/,
  })
  t.equal(await exportOf(service), before)

  const links = parse((await send(service, file)).body.links, { columns: true })
  t.match(links, [{ name: "'-Guest" }, { username: 'one' }, { username: 'two' }])
  t.match((await service.join(secretOf(links[0].link), 'Typed')).tokens, { access_token: String })
  t.equal(await service.rolesOf(blocked), 'access_denied')
  t.match(
    (await service.operate('GET', 'users')).body.users.find(({ npub }) => npub === user.npub),
    { name: '=1+1', note: 'kept', until: 2_000_000_123, roles: { length: 1 } },
  )
  const exported = await exportOf(service)
  t.match(exported, /,'-Guest,,junior,,2031-03-31\r\n/)
  t.notMatch(exported, /[,;]"?[=+@-]/, 'no cell can run as a formula')
  t.notMatch(exported, service.admin.npub)

  t.match((await send(service, file)).body, {
    added: 0,
    edited: 0,
    invited: 0,
    unchanged: 3,
    skipped_rows: [5, 6, 7],
  })
  t.match((await send(service, exported)).body, { added: 0, edited: 0, unchanged: 4 })
  t.equal(
    (await service.operate('GET', 'history')).body.events.filter(({ action }) => action === 'import members')
      .length,
    1,
  )
})

t.test(
  "the page keeps to its manager's reach and to what it showed, and only they see the links",
  async (t) => {
    const service = await startManaged(t)
    const deputy = newUser()
    await service.operate('PUT', `users/${deputy.npub}`, { roles: ['admin'] })
    const [browser, other] = [await service.enrol(deputy), await service.enrol(service.admin)]
    const { nostr_confirm } = hiddenIn(await browser.open('import'))
    const upload = (csv, proof = nostr_confirm) => service.upload({ cookie: browser.cookie }, proof, csv)
    t.equal((await upload('name\nA', 'guess')).status, 403)
    t.match(await upload(`key,roles\n${service.admin.npub},x\n${deputy.npub},user`), {
      status: 400,
      body: /Row 2: The access file names.*Row 3: You cannot/,
    })

    const file = `key,name\n${user.npub},<b>One\n,Two`
    const stale = await upload(file)
    t.match(stale.body, '&lt;b>One')
    await service.operate('PUT', `users/${user.npub}`, { name: 'Edited meanwhile' })
    t.equal((await browser.submit('import', { ...hiddenIn(stale), do: 'import' })).status, 409)

    const fields = { ...hiddenIn(await upload(file)), do: 'import' }
    const linkIn = ({ body }) => /data-copy="(.*?)"/.exec(body)[1]
    const pages = await Promise.all([0, 1].map(() => browser.submit('import', fields)))
    t.equal(linkIn(pages[0]), linkIn(pages[1]), 'a second press shows the same link')
    t.match((await browser.open(`import?step=download&id=${fields.id}`)).body, `Two,,${linkIn(pages[0])}`)
    t.equal((await other.open(`import?step=download&id=${fields.id}`)).status, 404)
    await other.submit('import', { do: 'revoke all', id: fields.id, sure: 'yes' })
    t.strictSame((await service.operate('GET', 'invitations')).body.invitations, [])
  },
)

t.test('a name that was pasted with a tab or a no-break space is the same name', async (t) => {
  const service = await startManaged(t)
  t.match((await send(service, 'name,note\n"Guest\tOne",a')).body, { invited: 1, links: /\nGuest One,/ })
  t.match((await send(service, 'name\nGuest\u00a0One')).body, { invited: 0, skipped_rows: [2] })
})
