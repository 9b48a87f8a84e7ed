// The snippets are taken from the docs as they are printed. Only their addresses are changed.

import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { basename, join } from 'node:path'
import { decodeJwt } from 'jose'
import t from 'tap'
import { ERROR_STATUS } from '../../dist/util/errors.js'
import { startBrowser } from '../helpers/browser.js'
import { LOGIN, newUser, nostrHeader, sha256, signEvent } from '../helpers/events.js'
import { needsRegistry, npm } from '../helpers/install.js'
import { asProvider, CLIENTS, SECRET, yamlFile } from '../helpers/provider.js'
import { startRedis } from '../helpers/redis.js'
import { callsTo, startService } from '../helpers/service.js'
import { API_KEY } from '../helpers/session-calls.js'
import { SETTING_NAMES } from '../helpers/settings.js'
import { brokenLinks, PAGES, pathWithCommand, read, snippet, snippetText } from '../helpers/snippets.js'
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

const CLIENT = join(ROOT, 'dist/client/client.js')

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

  t.test(`${name} accepts a token from a service whose clock is 10 s ahead`, options, async (t) => {
    const NODE_OPTIONS = '--import=data:text/javascript,Date.now=(now=>()=>now()+10000)(Date.now)'
    const service = await startService(t, { NODE_OPTIONS })
    const { access_token } = (await service.login({ created_at: Math.floor(Date.now() / 1000) + 11 })).body
    t.ok(decodeJwt(access_token).iat > Date.now() / 1000 + 5)
    t.match(await run(t, program, [snippet(t, name, { 8098: service.port }), access_token]), { code: 0 })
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

/** The docs' relay, in front of a service. */
async function startRelay(t) {
  const port = await freePort()
  const url = `http://localhost:${port}`
  const service = await startService(t, { APP_URLS: url, TRUST_PROXY: '127.0.0.1,::1' })
  start(t, process.execPath, [snippet(t, 'relay.mjs', { 8098: service.port, 3000: port })])
  await until(() => fetch(url))
  return { service, url, app: callsTo(port) }
}

async function pageWithSigner(t, url, user) {
  const page = await (await startBrowser(t)).newPage()
  await page.exposeFunction('sign', (draft) => signEvent({ user, ...draft }))
  await page.addInitScript('window.nostr = { signEvent: (draft) => sign(draft) }')
  await page.goto(url)
  return page
}

t.test("relay.mjs passes on a whole session with the client's address, and nothing else", async (t) => {
  const { service, app } = await startRelay(t)
  const { refresh_token } = (await app.post(app.sign(), { 'x-forwarded-for': '192.0.2.1' })).body
  t.ok(await until(() => /"outcome":"ok","address":"(127\.0\.0\.1|::1)"/.test(service.stdout)))
  const { access_token } = (await app.refresh(refresh_token)).body
  t.equal((await app.me(access_token)).status, 200)
  t.equal((await app.send('/auth/nostr/users')).status, 404)
})

t.test('browser.js signs in through the relay, with only the cookie', needs('chromium'), async (t) => {
  const [{ url }, user] = [await startRelay(t), newUser()]
  const page = await pageWithSigner(t, `${url}/auth/nostr/client.js`, user)
  await page.addScriptTag({ path: snippet(t, 'browser.js') })
  t.match(await page.evaluate('signIn()'), { npub: user.npub, access_token: /^ey/ })
})

t.test(
  "the README's page.js signs in from another origin, and calls its API",
  needs('chromium'),
  async (t) => {
    const backend = createServer((request, response) => response.end(request.headers.authorization ?? 'page'))
    const origin = `http://localhost:${await listen(t, backend)}`
    const [service, user] = [await startService(t, { CORS_ORIGINS: origin }), newUser()]
    const page = await pageWithSigner(t, origin, user)
    const logged = page.waitForEvent('console')
    await page.addScriptTag({ type: 'module', content: snippetText('page.js', { 8098: service.port }) })
    const [npub, , token] = (await logged).text().split(' ')
    t.equal(npub, user.npub)
    t.equal((await service.me(token)).body.npub, user.npub)
  },
)

t.test('bot.mjs gets a token', async (t) => {
  const service = await startService(t)
  const addresses = { 8098: service.port, 'nostr-auth-service/client': CLIENT }
  const token = await mustRun(t, process.execPath, [snippet(t, 'bot.mjs', addresses)])
  t.equal((await service.me(token.trim())).status, 200)
})

t.test("ndk.mjs lets NDK's signer sign in", needsRegistry(), async (t) => {
  const [cwd, service, user] = [scratch(t), await startService(t), newUser()]
  await npm(t, cwd, 'install', '--ignore-scripts', '--no-audit', '--prefix', cwd, '@nostr-dev-kit/ndk@3.0.3')
  const program = `${snippetText('ndk.mjs')}
    import NDK, { NDKPrivateKeySigner } from '@nostr-dev-kit/ndk'
    import { createClient } from '${CLIENT}'
    const signer = signerOf(new NDK({ signer: new NDKPrivateKeySigner(process.env.KEY) }))
    console.log((await createClient({ url: '${service.url}', signer }).signIn()).npub)
    process.exit()`
  const env = { KEY: Buffer.from(user.secretKey).toString('hex') }
  t.match(await run(t, process.execPath, ['--input-type=module', '-e', program], { cwd, env }), {
    stdout: user.npub,
  })
})

/** The variables that a snippet exports. */
async function exportsOf(t, name, addresses) {
  const script = `${snippetText(name, addresses)}\n"$0" -p "JSON.stringify(process.env)"`
  return JSON.parse(await mustRun(t, 'sh', ['-c', script, process.execPath]))
}

for (const [name, options] of [
  ['hook.mjs', needs('openssl')],
  ['hook.py', needs('openssl', 'flask')],
])
  t.test(`${name} fills a token, bans, and answers nobody else`, options, async (t) => {
    for (const isBanned of [false, true]) {
      const port = await freePort()
      const env = await exportsOf(t, 'hook.sh', { 3000: port })
      const path = snippet(t, name, { 3000: port, ...(isBanned && { false: 'true', False: 'True' }) })
      if (name === 'hook.mjs') start(t, process.execPath, [path], { env })
      else start(t, findPython('flask'), ['-m', 'flask', '--app', path, 'run', '--port', port], { env })
      const unsigned = await until(() =>
        fetch(env.TOKEN_HOOK_URL, { method: 'POST', body: '{"pubkey":"1"}' }),
      )
      t.ok([401, 500].includes(unsigned.status), 'an unsigned request learns nothing')
      const { body } = await (await startService(t, env)).login()
      if (isBanned) t.match(body, { error: 'access_denied', error_description: 'This account is closed.' })
      else t.match(decodeJwt(body.access_token), { roles: ['user', 'paying'], user_id: 42, plan: 'pro' })
    }
  })

t.test("exchange.sh trades one API's token for another's", needs('curl'), async (t) => {
  const CLIENTS_FILE = snippet(t, 'clients.yaml', { SECRET })
  const service = await startService(t, { CLIENTS_FILE, TOKEN_RESOURCES: 'api://notes', TOKEN_ALG: 'ES256' })
  const path = `${LOGIN}?resource=api://notes`
  const body = JSON.stringify(service.sign({ url: service.url + path }))
  const env = { SECRET, ACCESS_TOKEN: (await service.send(path, { method: 'POST', body })).body.access_token }
  const answer = await mustRun(t, 'sh', [snippet(t, 'exchange.sh', { 8098: service.port })], { env })
  t.match(decodeJwt(JSON.parse(answer).access_token), { aud: 'api://billing', act: { sub: 'notes' } })
})

t.test('no-disk.sh gives a service that needs no files', needs('openssl', 'redis-server'), async (t) => {
  const addresses = { 'redis://localhost:6379': (await startRedis(t)).url, '0.0.0.0': '127.0.0.1' }
  const env = { ...(await exportsOf(t, 'no-disk.sh', addresses)), DATA_DIR: '/dev/null/data' }
  const [one, other] = [await startService(t, env), await startService(t, env)]
  const { body } = await until(async () => {
    const answer = await one.login()
    return answer.status === 200 && answer
  })
  t.equal((await other.me(body.access_token)).status, 200)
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

t.test('translate.sh makes a language that the service takes', async (t) => {
  const cwd = scratch(t)
  await mustRun(t, 'sh', [snippet(t, 'translate.sh')], { cwd, env: { PATH: pathWithCommand(t) } })
  const service = await startService(t, { THEME_DIR: 'docker/theme' }, { cwd })
  t.match((await service.send(LOGIN, { headers: { 'accept-language': 'it-IT' } })).body, '<html lang="it">')
})

t.test('the docs have every setting and error code, and no broken link', async (t) => {
  t.strictSame(
    SETTING_NAMES.filter((name) => !read('docs/reference/settings.md').includes(`\`${name}\``)),
    [],
  )
  const rows = [...read('docs/reference/errors.md').matchAll(/^\| (\d{3}) \| `(\w+)`/gm)]
  t.strictSame(Object.fromEntries(rows.map(([, status, code]) => [code, Number(status)])), ERROR_STATUS)
  t.strictSame(brokenLinks(ROOT), [])
  const linked = PAGES.map(read).join('')
  t.strictSame(
    PAGES.filter((page) => page.startsWith('docs/') && !linked.includes(`${basename(page)})`)),
    [],
    'and no page is an orphan',
  )
})

t.test("a backend developer's path is short, and needs none of the community's words", async (t) => {
  const text = PAGES.filter((page) => /^(README|docs\/token-service|examples\/own-backend)/.test(page))
    .map(read)
    .join('')
  t.ok(text.split(/\s+/).length <= 5000)
  t.notMatch(text, /roster|manager|invitation/i)
})
