import { readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { decodeJwt } from 'jose'
import { npubEncode, nsecEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { parse as parsePolicy } from '../../dist/access/parse-policy.js'
import { decodeEditedFile } from '../../dist/util/text.js'
import { startApp, testOnBothStores } from '../helpers/app.js'
import { newUser, sha256 } from '../helpers/events.js'
import { cli, outcomes } from '../helpers/service.js'
import { scratch, scratchFile, until } from '../helpers/system.js'

const [admin, member, blocked, stranger] = [1, 2, 3, 4].map(newUser)

t.test('allow, deny, block and roles', async (t) => {
  const rules = `users:\n  ${admin.npub}: [admin, user]\n  nostr:${member.npub}:\n  ${blocked.npub}: [admin]\nblocked:\n  - ${blocked.pubkey.toUpperCase()}\n`
  for (const [fallback, strangerGets] of [
    ['deny', 'access_denied'],
    ['allow', 'user'],
  ]) {
    const { login } = await startApp(t, { ACCESS_FILE: scratchFile(t, `default: ${fallback}\n${rules}`) })
    const answers = await Promise.all([admin, member, blocked, stranger].map((user) => login({ user })))
    const results = answers.map(({ body }) => body.error ?? decodeJwt(body.access_token).roles.join())
    t.strictSame(results, ['user,admin', 'user', 'access_denied', strangerGets])
  }
})

t.test('a file reads the same however it was saved, and digits stay a key', async (t) => {
  const [digits, exponent] = [`00${'12'.repeat(31)}`, `${'1'.repeat(61)}e10`]
  const text = `# café\ndefault: deny\nusers:\n  ${digits}: &staff [007, true]\n  "${admin.npub}": *staff\nblocked: [${exponent}]\n`
  const roles = ['user', '007', 'true']
  const expected = {
    allowsUnlisted: false,
    users: new Map([
      [digits, roles],
      [admin.pubkey, roles],
    ]),
    names: new Map(),
    nameOwners: new Map(),
    guardedRoles: undefined,
    managerRoles: undefined,
    tokenRoles: undefined,
    allowsKeyless: false,
    lists: [],
    apps: [],
    blocked: new Set([exponent]),
  }
  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`
  const utf16 = Buffer.from(windows, 'utf16le')
  for (const bytes of [
    Buffer.from(text),
    Buffer.from(windows),
    Buffer.from(text.replaceAll(' ', '\u00a0')),
    utf16,
    Buffer.from(utf16).swap16(),
    Buffer.from(text, 'latin1'),
  ]) {
    t.strictSame(parsePolicy(decodeEditedFile(bytes)), expected)
  }
})

t.test('a fault names its line and repeats no key', async (t) => {
  const nsec = nsecEncode(admin.secretKey)
  const typo = admin.npub.slice(0, -1) + (admin.npub.endsWith('q') ? 'p' : 'q')
  const users = (line) => `default: deny\nusers:\n  ${member.npub}: []\n  ${line}\n`
  for (const [text, message] of [
    ['', /^line 1: .*default: allow/],
    ['users:\ndefault: maybe', /^line 2: .*default: allow/],
    ['default: allow\n\nblocekd: []', /^line 3: "blocekd" is not/],
    [`default: allow\n${admin.npub}: []`, /^line 2: .*indent/],
    ['default: allow\nblocked: []\nblocked: []', /^line 3: .*twice/],
    ['default: allow\n---\nblocked: []', /^line 3: .*second document/],
    [`default: allow\nblocked:\n  ${admin.npub}\n  ${member.npub}`, /^line 3: .*not one public key/],
    [`default: allow\nblocked:\n  ${admin.npub}: []`, /^line 3: .*move it under "users"/],
    [`default: deny\nusers:\n  - ${admin.npub}`, /^line 3: .*no dash/],
    [`default: deny\nusers:\n\t${admin.npub}: []`, /^line 3: .*not valid YAML/],
    [users(`${typo}: []`), /^line 4: .*checksum/],
    [users(`${member.pubkey}: [admin]`), /^line 4: .*already listed/],
    [users(`${nsec}: [`), /^line 4: .*secret key/],
    ...['npub1x', 'NPUB1x', '1st', 'a b', 'é', 'a'.repeat(41), '[a]'].map((name) => [
      users(`${admin.npub}: {username: ${name}}`),
      /^line 4: a username/,
    ]),
    ...['a', 'é@a.example', 'a@Nostr.Invalid', 'a@nostr.invalid.'].map((email) => [
      users(`${admin.npub}: {email: ${email}}`),
      /^line 4: an email/,
    ]),
    [users(`${admin.npub}: {mail: a}`), /^line 4: "mail" is not/],
    [users(`${admin.npub}: {username: ops}\n  ${stranger.npub}: {username: OPS}`), /^line 5: another user/],
    [users(`${admin.npub}: {email: a@b.c}\n  ${stranger.npub}: {email: A@B.c}`), /^line 5: another user/],
    [users(`# ${nsec}`), /^line 4: .*secret key/],
    ...['"a,b"', '"a\\nb"', 'a/b', '..', 'é', '[a]', 'a'.repeat(65)].map((role) => [
      users(`${admin.npub}: [${role}]`),
      /^line 4: a role/,
    ]),
  ]) {
    const error = t.throws(() => parsePolicy(text), message)
    t.notMatch(error.message, /\w{30}/)
  }
})

t.test('a bad or absent file stops the start', async (t) => {
  const ACCESS_FILE = scratchFile(t, 'default: allow\nuser:\n')
  t.match(await cli(t, ['serve'], { ACCESS_FILE }), { code: 1, stderr: /^ACCESS_FILE: .*line 2.*\n$/ })
  await t.rejects(startApp(t, { ACCESS_FILE: `${ACCESS_FILE}.absent` }), /cannot be read \(ENOENT\)/)
  await t.rejects(startApp(t, { ACCESS_FILE: scratch(t) }), /is not a file/)
})

testOnBothStores(t, 'edits reach open sessions, however the file is replaced', async (t, start) => {
  const path = scratchFile(t, 'default: allow')
  const { login, me, refresh, introspect, verify, sign, logs } = await start({ ACCESS_FILE: path })
  const { access_token, refresh_token } = (await login({ user: member })).body
  const withRole = (role) => `default: deny\nusers:\n  ${member.npub}: [${role}]\n`
  const becomes = (role) => until(async () => (await me(access_token)).body.roles?.includes(role))

  writeFileSync(path, withRole('edited'))
  await becomes('edited')
  t.strictSame((await introspect(access_token)).body.roles, ['user', 'edited'])

  for (const spoil of [() => writeFileSync(path, 'default: ['), () => rmSync(path)]) {
    logs.length = 0
    spoil()
    await until(() => logs.some(({ level, msg }) => level === 50 && /last good policy/.test(msg)))
    t.strictSame((await me(access_token)).body.roles, ['user', 'edited'])
  }

  renameSync(scratchFile(t, `default: allow\nblocked: [${member.npub}]`), path)
  await until(async () => (await me(access_token)).outcome === 'access_denied')
  const request = { url: 'https://api.example/', method: 'GET' }
  const calls = [
    refresh(refresh_token),
    login({ user: member }),
    verify({ ...request, event: sign({ ...request, user: member }) }),
  ]
  t.strictSame(await outcomes(calls), { access_denied: 3 })
  t.strictSame((await introspect(access_token)).body, { active: false })

  for (const role of ['first', 'swapd']) {
    symlinkSync(scratchFile(t, withRole(role)), `${path}.new`)
    renameSync(`${path}.new`, path)
    await becomes(role)
  }
  t.strictSame(decodeJwt((await refresh(refresh_token)).body.access_token).roles, ['user', 'swapd'])
})

t.test('a name that moves to another key is warned of', async (t) => {
  const naming = (user) => `default: deny\nusers:\n  ${user.npub}: {username: ops}`
  const ACCESS_FILE = scratchFile(t, naming(admin))
  const { logs } = await startApp(t, { ACCESS_FILE })
  writeFileSync(ACCESS_FILE, naming(member))
  t.match(await until(() => logs.find(({ level }) => level === 40)), {
    msg: `"ops" has moved to another key, ${member.npub}`,
  })
})

t.test('100,000 users load', async (t) => {
  const lines = Array.from(
    { length: 99_999 },
    (_, index) => `  ${npubEncode(sha256(`${index}`))}: [reader]\n`,
  )
  const ACCESS_FILE = scratchFile(t, `default: deny\nusers:\n${lines.join('')}  ${admin.npub}: [admin]\n`)
  const { login, logs } = await startApp(t, { ACCESS_FILE })
  t.equal(logs[0].users, 100_000)
  t.strictSame(await outcomes([login({ user: admin }), login()]), { ok: 1, access_denied: 1 })
})

t.test('the shipped example is valid, as it is and once filled in', async (t) => {
  const example = readFileSync('docker/access.example.yaml', 'utf8')
  t.equal(parsePolicy(example).users.size, 0)
  const filled = parsePolicy(example.replace(/# (- )?npub1\.\.\./g, (_, dash = '') => dash + newUser().npub))
  t.strictSame([filled.users.size, filled.blocked.size], [3, 1])
})
