import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import t from 'tap'
import { WebSocket } from 'ws'
import { parse } from 'yaml'
import { announced, openPage, press, shownNpub, startBrowser } from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { LOGIN, newUser, sha256 } from '../helpers/events.js'
import { PROXY_FILES, protect, send, uncomment } from '../helpers/proxies.js'
import { startRedis } from '../helpers/redis.js'
import { read } from '../helpers/snippets.js'
import { freePort, listen, mustRun, needs, ROOT, scratchFile, start, until } from '../helpers/system.js'

const PREFLIGHT = { origin: 'https://other.example', 'access-control-request-method': 'PUT' }
const IDENTITY = /^x.auth.(pubkey|npub|roles|username|email)$/
const FORGERIES = ['Pubkey', 'Npub', 'Roles', 'Username', 'Email'].flatMap((name) =>
  ['--', '__', '-_', '..', '_.', '~+', '*|'].map(([first, second]) => `X${first}Auth${second}${name}`),
)
const EDITS = {
  caddy: {
    'with a handle of its own': (file) =>
      file.replace(
        'import nostr-auth',
        '$&\nhandle /api/* {\nreverse_proxy app:3000 {\nheader_up X-Real-IP {remote_host}\n}\n}',
      ),
  },
  nginx: {
    'with one more header': (file) =>
      file.replace('location / {', '$& proxy_set_header X-Real-IP $remote_addr;'),
    'with a location of its own, and any header allowed': (file) =>
      file.replace(
        'location / {',
        'ignore_invalid_headers off; location /api/ { proxy_set_header Host $host; proxy_pass http://app:3000; } $&',
      ),
  },
}

for (const proxy of Object.keys(PROXY_FILES)) {
  t.test(`the whole walk behind ${proxy}`, needs(proxy, 'chromium'), async (t) => {
    const PORT = await freePort()
    start(t, process.execPath, [join(ROOT, 'docker/example-app.mjs')], { env: { PORT, HOST: '127.0.0.1' } })
    const { url } = await protect(t, proxy, PORT)
    const user = newUser()
    const wanted = `${url}/notes/caf%C3%A9?a=1&b=x%26y+z#/cards/7`
    const page = await openPage(t, await startBrowser(t), wanted, { user })
    await press(page, 'Sign in with Nostr')
    await page.getByText(`Hello, ${user.npub}`).waitFor()
    t.equal(page.url(), wanted)

    await page.goto(url + LOGIN)
    await press(page, 'Sign out')
    await announced(page, /signed out/, 'status')
    await page.goto(wanted)
    await page.getByRole('button', { name: 'Sign in with Nostr' }).waitFor()
    t.equal(new URL(page.url()).searchParams.get('redirect'), wanted.split('#')[0])
    t.strictSame(page.faults, [])
  })

  t.test(`a URL of any length comes back whole behind ${proxy}`, needs(proxy, 'chromium'), async (t) => {
    const { url } = await protect(t, proxy, (await startEcho(t)).port)
    const wanted = `${url}/search?q=${'a%20b&c=`'.repeat(3000)}#/cards/7?x=%25#y`
    const page = await openPage(t, await startBrowser(t), wanted, { user: newUser() })
    await press(page, 'Sign in with Nostr')
    await page.getByText('"method":"GET"').waitFor()
    t.ok(page.url() === wanted)
  })

  t.test(
    `refusals behind ${proxy} are pages with a way on`,
    needs(proxy, 'chromium', 'redis-server'),
    async (t) => {
      const [user, admin] = [newUser(), newUser()]
      const ACCESS_FILE = scratchFile(t, `default: allow\nusers:\n  ${admin.npub}: [admin]`)
      const redis = await startRedis(t)
      const { url } = await protect(t, proxy, (await startEcho(t)).port, {
        env: { ACCESS_FILE, REDIS_URL: redis.url },
      })
      const wallet = { ...user }
      const page = await openPage(t, await startBrowser(t), `${url}/admin?a=1`, { user: wallet })
      await press(page, 'Sign in with Nostr')
      await page.getByText('needs the role "admin"').waitFor()
      t.ok(await page.getByText(user.npub).isVisible())
      Object.assign(wallet, admin)
      await page.getByRole('link', { name: 'Use another key' }).click()
      await press(page, 'Sign in with Nostr')
      await page.getByText('user,admin').waitFor()
      t.equal(page.url(), `${url}/admin?a=1`)

      writeFileSync(ACCESS_FILE, `default: allow\nblocked: [${admin.npub}]`)
      await until(async () => (await page.reload()).status() === 403)
      t.match(await page.locator('main').textContent(), new RegExp(`not allowed here.*${admin.npub}`))
      await redis.process.stop('SIGKILL')
      t.equal((await page.reload()).status(), 503)
      t.ok(await page.getByRole('link', { name: 'Try again' }).isVisible())
      t.strictSame(page.faults, [])
    },
  )

  t.test(`an app behaves behind ${proxy} as it does alone`, needs(proxy), async (t) => {
    const app = await startEcho(t)
    const { url, as } = await protect(t, proxy, app.port)
    const token = await as(newUser())
    const big = 'x'.repeat(60_000)
    for (const [name, path, headers, method, body] of [
      ['odd path', proxy === 'traefik' ? '/a%2Fb/d;e?f=%20&g=+' : '/a%2Fb//c/%2e%2e/d;e?f=%zz&g=+'],
      ['long URL', `/?q=${big}`],
      ['big cookies', '/', { cookie: `a=${big}; b="odd; =c` }],
      ['big answer headers', '/?set-cookie'],
      [
        'its own auth headers',
        '/',
        { 'x-auth-token': '1', x_auth_token: '2', 'x-auth-request-id': '3', api_key: '4' },
      ],
      ['large upload', '/admi', {}, 'PUT', 'x'.repeat(25_000_000)],
      ['chunked upload', '/', { 'transfer-encoding': 'chunked' }, 'POST', 'x'.repeat(2_000_000)],
      ['WebDAV', '/', {}, 'PROPFIND', '<a/>'],
      ...[401, 403, 500].map((status) => [`its own ${status}`, `/?status=${status}`]),
    ]) {
      const ask = async (base) => {
        const answer = await send(base, path, { ...token, ...headers }, method, body)
        const seen = JSON.parse(answer.body)
        const sent = Object.keys({ ...token, ...headers }).filter((header) => header !== 'transfer-encoding')
        const arrived = sent.map((header) => seen.headers[header])
        return sha256(
          JSON.stringify([answer.status, answer.headers['set-cookie'], { ...seen, headers: arrived }]),
        )
      }
      t.equal(await ask(url), await ask(app.url), name)
    }

    const socket = new WebSocket(`${url.replace('http', 'ws')}/live`, { headers: token })
    await once(socket, 'open')
    socket.send('ping')
    t.equal(String((await once(socket, 'message'))[0]), 'ping')
    socket.terminate()
    await t.rejects(once(new WebSocket(`${url.replace('http', 'ws')}/live`), 'open'), /401/)

    const stream = (await fetch(`${url}/?stream`, { headers: token })).body.getReader()
    t.equal(Buffer.from((await stream.read()).value).toString(), 'first', 'an answer that never ends begins')
    await stream.cancel()
  })

  t.test(`who gets through ${proxy}`, needs(proxy, 'redis-server'), async (t) => {
    const { port, reached } = await startEcho(t)
    const [user, admin] = [newUser(), newUser()]
    const ACCESS_FILE = scratchFile(t, `default: allow\nusers:\n  ${admin.npub}: [admin]`)
    const redis = await startRedis(t)
    const { url, as } = await protect(t, proxy, port, { env: { ACCESS_FILE, REDIS_URL: redis.url } })
    const token = await as(user)
    t.equal((await send(url, '/', { ...token, connection: 'close, X-Auth-Pubkey' })).status, 200)
    t.hasStrict(reached[0], {
      'x-auth-pubkey': user.pubkey,
      'x-auth-npub': user.npub,
      'x-auth-roles': 'user',
    })
    t.equal((await send(url, '/admin', await as(admin))).status, 200)

    reached.length = 0
    for (const name of ['jwks.json', 'openid-configuration'])
      t.equal((await send(url, `/.well-known/${name}`)).status, 200)
    t.match(await send(url, '/a?b', {}, 'POST', 'x'), {
      status: 401,
      headers: { location: `${url}${LOGIN}?redirect=` },
      body: /invalid_token/,
    })
    for (const path of ['/healthz', '/.well-known/other']) t.equal((await send(url, path)).status, 401)
    t.equal((await send(url, '/', PREFLIGHT, 'OPTIONS')).status, 401)
    for (const path of [
      '/admin',
      '/ADMIN/x',
      '/%61dmin',
      '//admin',
      '/x/../admin',
      '/auth/nostr/../../admin',
    ]) {
      t.equal((await send(url, path, token)).status, 403, path)
    }
    const elsewhere = {
      ...(await as(user, 'http://localhost:1')),
      host: 'localhost:1',
      'x-forwarded-host': 'localhost:1',
    }
    t.equal((await send(url, '/', elsewhere)).status, 401, "another app's token, with that app's Host")
    await redis.process.stop('SIGKILL')
    t.equal((await send(url, '/', token)).status, 503)
    t.strictSame(reached, [])
  })

  t.test(`the lines to uncomment work in ${proxy}`, needs(proxy), async (t) => {
    const app = await startEcho(t)
    const { url, port, as } = await protect(t, proxy, app.port, { edit: uncomment })
    for (const request of [
      ['/healthz'],
      ['/sw.js'],
      ['/manifest.webmanifest'],
      ['/hooks/git?a=1', {}, 'POST', 'body'],
      ['/api', PREFLIGHT, 'OPTIONS'],
    ])
      t.equal((await send(url, ...request)).status, 200, request[0])
    t.strictSame(
      app.reached.flatMap(Object.keys).filter((name) => IDENTITY.test(name)),
      [],
    )
    for (const path of [
      '/healthz2',
      '/hooks/../admin',

      '/hooks/%2e%2e/a',
      '/hooks/..;/a',
      '/a?/healthz',
    ])
      t.equal((await send(url, path)).status, 401, path)
    const climbing = await send(url, '/admin/../hooks/a')
    t.ok(
      climbing.status === 401 || JSON.parse(climbing.body).url === '/hooks/a',
      'refused, or tidied for the app',
    )
    t.equal((await send(url, '/api', {}, 'OPTIONS')).status, 401)
    t.equal((await send(url, '/api', { ...PREFLIGHT, 'x-forwarded-method': 'OPTIONS' })).status, 401)

    const host = `wiki.localhost:${port}`
    t.equal((await send(url, '/', { host, ...(await as(newUser(), `http://${host}`)) })).status, 200)
    t.equal((await send(url, '/', { host, ...(await as(newUser())) })).status, 401)
  })

  for (const [name, edit] of Object.entries({ 'as shipped': (file) => file, ...EDITS[proxy] })) {
    t.test(`no forged identity passes ${proxy}, ${name}`, needs(proxy), async (t) => {
      const { port, reached } = await startEcho(t)
      const { url, as } = await protect(t, proxy, port, { edit: (file) => edit(uncomment(file)) })
      const token = await as(newUser())
      for (const path of ['/', '/api/a', '/healthz']) {
        t.equal((await send(url, path, token)).status, 200)
        for (const header of FORGERIES) {
          await send(url, path, { ...token, [header]: 'forged' })
          await send(url, path, {
            ...token,
            [header]: ['', 'forged'],
            connection: 'X-Refuse-Identity-Headers',
          })
        }
        const padding = Object.fromEntries(Array.from({ length: 2100 }, (_, index) => [`a${index}`, '1']))
        await send(url, path, { ...token, ...padding, x_auth_roles: 'forged' })
      }
      t.notMatch(JSON.stringify(reached), /forged/)
    })
  }
}

t.test("an earlier file's auth_request line lets nobody in", needs('nginx'), async (t) => {
  const { port, reached } = await startEcho(t)
  const edit = (file) => file.replace('location / {', '$& auth_request /_nostr_check/staff;')
  const { url } = await protect(t, 'nginx', port, { edit })
  t.equal((await send(url, '/')).status, 403)
  t.strictSame(reached, [])
})

t.test('Traefik has no warning about the file, and the labels say the same', needs('traefik'), async (t) => {
  const { url, running } = await protect(t, 'traefik', (await startEcho(t)).port, { edit: uncomment })
  for (const path of ['/', '/admin', '/healthz']) await send(url, path)
  t.notMatch(running.stdout + running.stderr, /(WRN|ERR).*(middleware|router)/i)
  const flatten = (value, path) =>
    value.constructor === Object
      ? Object.entries(value).flatMap(([key, inner]) => flatten(inner, `${path}.${key}`))
      : `${path}=${value}`
  const { routers, middlewares } = parse(readFileSync('docker/traefik.yaml', 'utf8')).http
  const labels = Object.values(
    parse(readFileSync('docker/traefik-labels.yml', 'utf8').replaceAll('$$', '$')).services,
  )
    .flatMap(({ labels }) => Object.entries(labels).map((label) => label.join('=')))
    .filter((label) => !/^traefik\.(enable|http\.services)/.test(label))
  t.strictSame(labels.sort(), flatten({ routers, middlewares }, 'traefik.http').sort())
})

t.test("the docs' service worker leaves the sign-in alone", needs('caddy', 'chromium'), async (t) => {
  const worker = /```js\n(\/\/ sw\.js[^`]*)/.exec(
    readFileSync('docs/community/protecting-an-app.md', 'utf8'),
  )[1]
  const page = `<script>caches.open('app').then((cache) => cache.put('/', new Response('cached')))
    .then(() => navigator.serviceWorker.register('/sw.js'))</script>`
  const app = createServer(({ url }, response) =>
    response
      .setHeader('content-type', url === '/sw.js' ? 'text/javascript' : 'text/html')
      .end(url === '/sw.js' ? worker : page),
  )
  const { url } = await protect(t, 'caddy', await listen(t, app), { edit: uncomment })
  const tab = await openPage(t, await startBrowser(t), url, { user: newUser() })
  await press(tab, 'Sign in with Nostr')
  await tab.waitForURL(`${url}/`)
  await tab.evaluate('navigator.serviceWorker.ready.then(() => true)')
  await tab.context().clearCookies()
  await tab.goto(`${url}/notes`)
  t.equal(await tab.textContent('body'), 'cached')
  await tab.goto(url + LOGIN)
  await press(tab, 'Sign in with Nostr')
  t.ok(await shownNpub(tab))
})

/** The site needs "editor", /board needs "board", and /admin still needs "admin". Each is edited as its comments say. */
const WITH_ROLES = [
  [
    'caddy',
    (file) => file.replace('import nostr-auth', `vars needs editor\n$&\n${/vars \/board.*/.exec(file)[0]}`),
  ],
  [
    'caddy',
    (file) =>
      file.replace('import nostr-auth', '@b path /board*\nvars @b needs board\n$&\nvars needs editor'),
  ],
  [
    'caddy',
    (file) =>
      file.replace(
        'import nostr-auth',
        '$&\nvars needs editor\nvars /board* also board\nvars /admin/x also user',
      ),
  ],
  [
    'nginx',
    (file) =>
      file.replace('default user;', 'default editor;').replace('~*^/admin admin;', '$& ~*^/board board;'),
  ],
  [
    'traefik',
    (file) =>
      file
        .replace(
          /^ {4}(app|nostr)-admin:\n( {6}.*\n)+/gm,
          (block) => block + block.replaceAll('admin', 'board'),
        )
        .replace(/nostr\/check$/m, '$&/editor'),
  ],
]

for (const [index, [proxy, edit]] of WITH_ROLES.entries())
  t.test(`a path's role is needed beside the site's (${proxy}, ${index})`, needs(proxy), async (t) => {
    const opens = {
      board: [],
      admin: [],
      editor: ['/'],
      'editor,board': ['/', '/board'],
      'editor,admin': ['/', '/admin/x'],
    }
    const people = Object.keys(opens).map((roles) => [roles, newUser()])
    const users = people.map(([roles, { npub }]) => `  ${npub}: [${roles}]`)
    const env = { ACCESS_FILE: scratchFile(t, `default: deny\nusers:\n${users.join('\n')}`) }
    const { url, as } = await protect(t, proxy, (await startEcho(t)).port, { env, edit })
    for (const [roles, user] of people) {
      const headers = { ...(await as(user)), connection: 'X-Required-Role', 'x-required-role': 'user' }
      const opened = []
      for (const path of ['/', '/board', '/admin/x'])
        if ((await send(url, path, headers)).status === 200) opened.push(path)
      t.strictSame(opened, opens[roles], roles)
    }
  })

t.test('the Caddyfiles are formatted', needs('caddy'), async (t) => {
  for (const path of ['docker/Caddyfile', 'deploy/Caddyfile'])
    t.equal(await mustRun(t, 'caddy', ['fmt', join(ROOT, path)]), read(path), path)
})
