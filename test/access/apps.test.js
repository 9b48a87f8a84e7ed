import t from 'tap'
import { parse } from '../../dist/access/parse-policy.js'
import { BASE } from '../helpers/app.js'
import { LOGIN, newUser, nostrHeader } from '../helpers/events.js'
import { startManaged } from '../helpers/managed.js'
import { CLIENTS, PKCE, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { cli, outcomes } from '../helpers/service.js'
import { bearer } from '../helpers/session-calls.js'
import { APP, checkAt, handOver } from '../helpers/single-sign-on.js'
import { freePort, scratchFile } from '../helpers/system.js'

const NOTES = 'https://notes.example'
const apps = { [NOTES]: { name: 'Notes', roles: ['board'] } }

async function withApps(t, { rules, env } = {}) {
  const service = await startManaged(t, { rules: { apps, personal_token_roles: ['user'], ...rules }, env })
  const put = ({ npub }, roles, more) => service.operate('PUT', `users/${npub}`, { roles, ...more })
  const restrict = async (app, restricted_to) =>
    (await service.operate('PUT', 'app-roles', { app, restricted_to })).status
  const user = newUser()
  await put(user, ['board'], { username: 'pal' })
  return { ...service, put, restrict, user, browser: await service.signIn(user) }
}

t.test('an app is one line, which takes effect with no restart', async (t) => {
  const service = await withApps(t, { rules: { apps: {} } })
  async function state() {
    const login = await service.login({ user: service.user, url: NOTES + LOGIN })
    const check = await checkAt(service, NOTES, bearer(login.body.access_token))
    const cors = (await service.call('GET', 'me', { origin: NOTES })).headers['access-control-allow-origin']
    const tiles = (await service.browser.open('me')).body.apps.map(({ name }) => name)
    return [login.outcome, check.status, cors, tiles.includes('Notes')]
  }
  t.strictSame(await state(), ['url_mismatch', 403, undefined, false])
  await service.editFile({ apps })
  t.strictSame(await state(), ['ok', 200, NOTES, true])
  await service.editFile({ apps: {} })
  t.strictSame(await state(), ['url_mismatch', 403, undefined, false])
})

for (const [name, lose] of Object.entries({
  'the role in the file': ({ put, user }) => put(user, []),
  'a restriction': ({ restrict }) => restrict(`${NOTES}/`, ['treasurer']),
}))
  t.test(`without ${name}, no credential for the app works, and none is given`, async (t) => {
    const service = await withApps(t, { env: { TOKEN_AUDIENCE: 'api' } })
    const { user, browser, operate, logs } = service
    const makeToken = () => operate('POST', `users/${user.npub}/tokens`, { app: NOTES, name: 'a' })
    const logIn = () => service.login({ user, url: NOTES + LOGIN })
    const [{ token }, login] = [(await makeToken()).body, (await logIn()).body]
    const [{ cookie }, begun] = [
      await (await handOver(service, browser, `${NOTES}/`)).finish(),
      await handOver(service, browser, `${NOTES}/`),
    ]
    const signed = () => ({
      authorization: nostrHeader(service.sign({ user, url: `${NOTES}/` })),
      'x-forwarded-uri': '/',
      'x-forwarded-method': 'POST',
    })
    const checks = () =>
      Promise.all(
        [
          { cookie },
          bearer(token),
          bearer(login.access_token),
          bearer(browser.tokens.access_token),
          signed(),
        ].map((headers) => checkAt(service, NOTES, headers, 'check-signed')),
      )
    t.strictSame(await outcomes([...(await checks())]), { ok: 5 })
    await lose(service)
    t.strictSame(
      await outcomes([
        ...(await checks()),
        makeToken(),
        logIn(),
        service.refresh(login.refresh_token),
        service.me(login.access_token),
      ]),
      { access_denied: 9 },
    )
    t.strictSame(
      [
        (await begun.finish()).status,
        (await browser.open(`sso-grant?redirect=${NOTES}/&challenge=${PKCE.code_challenge}`)).status,
      ],
      [403, 403],
    )
    for (const held of [token, login.access_token])
      t.strictSame((await service.introspect(held)).body, { active: false })
    t.notMatch(JSON.stringify((await browser.open('me')).body.apps), /Notes/)
    t.equal(
      (await checkAt(service, APP, bearer(browser.tokens.access_token))).status,
      200,
      'other apps still open',
    )
    for (let count = 0; count < 5; count++) await checks()
    t.match(
      logs.filter(({ msg }) => msg === 'check'),
      { length: 10, 0: { level: 30, pubkey: user.pubkey, app: NOTES, reason: /needs the role/ } },
    )
  })

t.test("a restricted client is told, and the service's own pages stay open", async (t) => {
  const receiver = await startReceiver(t)
  const clients = { git: { ...CLIENTS.git, url: `${NOTES}/git`, backchannel_logout_uri: receiver.url } }
  const service = await withApps(t, { env: { CLIENTS_FILE: yamlFile(t, { clients }) } })
  const { browser, restrict } = service
  const tiles = async () => (await browser.open('me')).body.apps.map(({ name }) => name)
  const grant = await browser.grant()
  t.strictSame(await tiles(), ['app.example', 'Git <b>', 'Notes', 'wiki.example'])
  t.equal(await restrict('git', ['staff']), 204)
  t.match(await receiver.about(service.user, 2), [{ sid: grant.claims.sid }, { sid: undefined }])
  t.strictSame(
    [
      (await browser.authorize()).status,
      (await service.userinfo(grant.access_token)).status,
      (await service.renew(grant.refresh_token)).outcome,
    ],
    [403, 401, 'invalid_grant'],
  )
  t.strictSame(await tiles(), ['app.example', 'Notes', 'wiki.example'])
  await restrict('git', ['user'])
  t.equal((await service.userinfo(grant.access_token)).status, 200)

  await restrict(BASE, ['staff'])
  t.strictSame(
    [
      (await checkAt(service, BASE, { cookie: browser.cookie })).status,
      (await browser.open('account')).status,
      (await service.login({ user: service.user })).status,
    ],
    [403, 200, 200],
  )
})

t.test('a restriction outlasts its app and an import, and the commands say what holds', async (t) => {
  const PORT = `${await freePort()}`
  const service = await withApps(t, { env: { PORT, PUBLIC_URL: BASE } })
  await service.app.listen({ port: Number(PORT) })
  const command = async (...args) =>
    (await cli(t, args, { ...service.env, PORT, TOKEN_AUDIENCE: 'api', DATA_DIR: service.config.dataDir }))
      .stdout
  const before = scratchFile(t, await command('roster', 'export'))
  t.strictSame(
    [await service.restrict('https://none.example', ['a']), await service.restrict(NOTES)],
    [404, 400],
  )
  await command('apps', 'restrict', NOTES, '--role', 'a', '--role', 'b')
  await command('roster', 'import', before)
  t.match(await command('apps', 'list'), /notes.example +board +a,b +Notes/)
  t.match(
    await command('whois', 'PAL'),
    'Notes (https://notes.example) is restricted, and needs the role a or b',
  )
  t.match(await command('doctor'), /TOKEN_AUDIENCE is set/)
  t.match(JSON.parse(await command('roster', 'export')), { version: 4, restrictions: [[NOTES, ['a', 'b']]] })
  await service.editFile({ apps: {} })
  t.match(await command('doctor'), /restricts https:..notes.example, and there is no such app/)
  t.match(
    (await (await service.enrol(service.admin)).open('app-access')).body,
    /Apps that are gone.*notes.example/,
  )
  await command('apps', 'unrestrict', NOTES)
  t.strictSame(JSON.parse(await command('roster', 'export')).restrictions ?? [], [])
})

t.test('a file that would leave an app open by mistake is refused', async (t) => {
  const faults = {
    'https://a.example: {roles: []}': /"roles" is empty/,
    'https://a.example: {roles: }': /"roles" is empty/,
    'https://a.example: [board]': /write nothing, or/,
    'https://a.example: {role: board}': /"role" is not one of/,
    'https://a.example/x: {roles: [a]}\n  https://A.example:443/y:': /line 4: roles hold for a whole origin/,
    'https://a.example:\n  https://a.example/:': /already listed/,
    'a.example:': /starts with http/,
  }
  for (const [lines, fault] of Object.entries(faults))
    t.throws(() => parse(`default: deny\napps:\n  ${lines}`), fault, lines)
})

t.test('apps on one host keep their own tiles and names', async (t) => {
  const HOST = 'https://host.example'
  const service = await withApps(t, {
    rules: { apps: { [`${HOST}/notes`]: { name: 'Notes' }, [`${HOST}/wiki`]: {} } },
    env: {
      APP_URLS: '',
      CLIENTS_FILE: yamlFile(t, { clients: { git: { ...CLIENTS.git, url: `${HOST}/git` } } }),
    },
  })
  const { body } = await service.browser.open('me')
  t.strictSame(
    body.apps.map(({ name }) => name),
    ['Git <b>', 'host.example/wiki', 'Notes'],
  )
  const query = new URLSearchParams({ page: `${HOST}/notes${LOGIN}`, redirect: `${HOST}/notes/1` })
  t.match((await service.call('GET', `context?${query}`, { origin: HOST })).body, { app: 'Notes' })
})
