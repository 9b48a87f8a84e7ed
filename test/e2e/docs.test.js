// The snippets are taken from the docs as they are printed. Only their addresses are changed.

import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { basename } from 'node:path'
import t from 'tap'
import { ERROR_STATUS } from '../../dist/util/errors.js'
import { startBrowser } from '../helpers/browser.js'
import { LOGIN, newUser, nostrHeader, sha256, signEvent } from '../helpers/events.js'
import { asProvider, CLIENTS, yamlFile } from '../helpers/provider.js'
import { startService } from '../helpers/service.js'
import { API_KEY } from '../helpers/session-calls.js'
import { SETTING_NAMES } from '../helpers/settings.js'
import { brokenLinks, PAGES, pathWithCommand, read, snippet } from '../helpers/snippets.js'
import {
  findPython,
  freePort,
  listen,
  mustRun,
  needs,
  ROOT,
  run,
  scratch,
  start,
  until,
} from '../helpers/system.js'

for (const [name, program, options] of [
  ['validate.mjs', process.execPath, {}],
  ['validate.py', findPython(), needs('pyjwt')],
]) {
  t.test(`${name} refuses an id_token that has the right audience`, options, async (t) => {
    const service = await startService(t, { CLIENTS_FILE: yamlFile(t, { clients: CLIENTS }) })
    const { access_token, id_token } = await (await asProvider(service, service.url).signIn()).grant()
    const path = snippet(t, name, { 8098: service.port })
    writeFileSync(path, readFileSync(path, 'utf8').replace(/(audience(: |=).)[^'"]+/, '$1git'))
    t.equal((await run(t, program, [path, access_token])).code, 0)
    t.match(await run(t, program, [path, id_token]), { code: 1, stderr: /roles/ })
  })

  t.test(`${name} accepts all three algorithms, and refuses another audience`, options, async (t) => {
    for (const TOKEN_ALG of ['RS256', 'ES256', 'EdDSA']) {
      const service = await startService(t, { TOKEN_ALG, APP_URLS: 'https://other.example' })
      const path = snippet(t, name, { 8098: service.port })
      const { access_token, pubkey } = (await service.login()).body
      t.match(await run(t, program, [path, access_token]), { code: 0, stdout: pubkey }, TOKEN_ALG)
      const other = await service.login({ url: `https://other.example${LOGIN}` })
      t.match(await run(t, program, [path, other.body.access_token]), { code: 1, stderr: /aud/i })
    }
  })
}

t.test("relay.mjs passes on a login with the client's address", async (t) => {
  const port = await freePort()
  const url = `http://localhost:${port}`
  const service = await startService(t, { APP_URLS: url, TRUST_PROXY: '127.0.0.1,::1' })
  start(t, process.execPath, [snippet(t, 'relay.mjs', { 8098: service.port, 3000: port })])
  await until(() => fetch(url))
  const body = JSON.stringify(signEvent({ url: url + LOGIN }))
  const response = await fetch(url + LOGIN, {
    method: 'POST',
    body,
    headers: { 'x-forwarded-for': '192.0.2.1' },
  })
  t.match(await response.json(), { token_type: 'Bearer' })
  t.ok(await until(() => /"outcome":"ok","address":"(127\.0\.0\.1|::1)"/.test(service.stdout)))
})

t.test('notes.mjs accepts a signed request once', async (t) => {
  const port = await freePort()
  const service = await startService(t, { API_KEYS: API_KEY })
  start(t, process.execPath, [snippet(t, 'notes.mjs', { 8098: service.port, 3000: port })], {
    env: { API_KEY },
  })
  const url = `http://localhost:${port}/notes?id=1`
  await until(() => fetch(url))
  const user = newUser()
  const authorization = nostrHeader(
    signEvent({ url, user, method: 'PUT', extra: [['payload', sha256('text')]] }),
  )
  const put = () => fetch(url, { method: 'PUT', headers: { authorization }, body: 'text' })
  t.equal(await (await put()).text(), `Hello, ${user.npub}`)
  t.equal((await put()).status, 401)
})

t.test('session.sh refreshes, asks and signs out', needs('curl'), async (t) => {
  const service = await startService(t, { API_KEYS: API_KEY })
  const { access_token, refresh_token } = (await service.login()).body
  const env = { API_KEY, ACCESS_TOKEN: access_token, REFRESH_TOKEN: refresh_token }
  const { stdout } = await run(t, 'sh', [snippet(t, 'session.sh', { 8098: service.port })], { env })
  t.match(stdout, /^{"access_token".*}{"pubkey".*}{"active":true.*}$/)
  t.equal((await service.me(access_token)).status, 401)
})

t.test('browser.js signs in from another origin', needs('chromium'), async (t) => {
  const origin = `http://localhost:${await listen(
    t,
    createServer((_request, response) => response.end('app')),
  )}`
  const service = await startService(t, { CORS_ORIGINS: origin })
  const user = newUser()
  const page = await (await startBrowser(t)).newPage()
  await page.exposeFunction('sign', (draft) => signEvent({ user, ...draft }))
  await page.goto(origin)
  await page.addScriptTag({ content: 'window.nostr = { signEvent: sign }' })
  await page.addScriptTag({ path: snippet(t, 'browser.js', { 8098: service.port }) })
  t.equal((await page.evaluate('signIn()')).npub, user.npub)
})

t.test('translate.sh makes a language that the service takes', async (t) => {
  const cwd = scratch(t)
  await mustRun(t, 'sh', [snippet(t, 'translate.sh')], { cwd, env: { PATH: pathWithCommand(t) } })
  const service = await startService(t, { THEME_DIR: 'docker/theme' }, { cwd })
  t.match((await service.send(LOGIN, { headers: { 'accept-language': 'it-IT' } })).body, '<html lang="it">')
})

t.test('the docs have every setting and error code, and no broken link', async (t) => {
  t.strictSame(
    SETTING_NAMES.filter((name) => !read('docs/settings.md').includes(`\`${name}\``)),
    [],
  )
  const rows = [...read('docs/errors.md').matchAll(/^\| (\d{3}) \| `(\w+)`/gm)]
  t.strictSame(Object.fromEntries(rows.map(([, status, code]) => [code, Number(status)])), ERROR_STATUS)
  t.strictSame(brokenLinks(ROOT), [])
  const linked = PAGES.map(read).join('')
  t.strictSame(
    PAGES.filter((page) => page.startsWith('docs/') && !linked.includes(`${basename(page)})`)),
    [],
    'and no page is an orphan',
  )
})
