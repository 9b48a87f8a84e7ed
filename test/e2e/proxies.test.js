// Runs the files in docker/ as they are shipped. Only their addresses are changed.
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer, request } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { announced, openPage, press, startBrowser } from '../helpers/browser.js'
import { LOGIN, newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { startService } from '../helpers/service.js'
import { bearer } from '../helpers/session-calls.js'
import {
  freePort,
  listen,
  needs,
  ROOT,
  scratch,
  scratchFile,
  start,
  until,
  which,
} from '../helpers/system.js'

const PROXIES = {
  caddy(t, folder, adapt) {
    writeFileSync(join(folder, 'Caddyfile'), adapt('Caddyfile'))
    start(t, 'caddy', ['run'], { cwd: folder, env: { HOME: folder } })
  },
  nginx(t, folder, adapt) {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${folder}/${name};`,
    )
    const main = `daemon off; master_process off; pid ${folder}/pid; events {}`
    writeFileSync(
      join(folder, 'conf'),
      `${main} http { access_log off; ${temporary.join(' ')}\n${adapt('nginx.conf')} }`,
    )
    start(t, which('nginx'), ['-e', 'stderr', '-c', join(folder, 'conf')])
  },
}

async function protect(t, proxy, appPort, env) {
  const port = await freePort()
  const url = `http://localhost:${port}`
  const service = await startService(t, {
    APP_URLS: `${url} http://localhost:1`,
    TRUST_PROXY: '127.0.0.1',
    ...env,
  })
  PROXIES[proxy](t, scratch(t), (name) =>
    readFileSync(join(ROOT, 'docker', name), 'utf8').replace(
      /auth:8098|app:3000|8080/g,
      (address) =>
        ({ 'auth:8098': `127.0.0.1:${service.port}`, 'app:3000': `127.0.0.1:${appPort}`, 8080: port })[
          address
        ],
    ),
  )
  await until(async () => (await fetch(url + LOGIN)).ok)
  return { url, service }
}

/** Not fetch, which would not let the test choose Host or spell a path its own way. */
function send(url, path, headers, method = 'GET', body = undefined) {
  return new Promise((resolve, reject) => {
    const read = async (answer) =>
      resolve({ status: answer.statusCode, headers: answer.headers, body: await text(answer) })
    request(url, { path, method, headers, agent: false }, read).on('error', reject).end(body)
  })
}

for (const proxy of Object.keys(PROXIES)) {
  t.test(`the whole walk behind ${proxy}`, needs(proxy, 'chromium'), async (t) => {
    const PORT = await freePort()
    start(t, process.execPath, [join(ROOT, 'docker/example-app.mjs')], { env: { PORT, HOST: '127.0.0.1' } })
    const { url } = await protect(t, proxy, PORT)
    const user = newUser()
    const wanted = `${url}/notes/caf%C3%A9?a=1&b=x%26y+z`
    const page = await openPage(t, await startBrowser(t), wanted, { user })
    await press(page, 'Sign in with Nostr')
    await page.getByText(`Hello, ${user.npub}`).waitFor()
    t.equal(page.url(), wanted)

    await page.goto(url + LOGIN)
    await press(page, 'Sign out')
    await announced(page, /signed out/, 'status')
    await page.goto(wanted)
    await page.getByRole('button', { name: 'Sign in with Nostr' }).waitFor()
    t.equal(new URL(page.url()).searchParams.get('redirect'), wanted)
    t.strictSame(page.faults, [])
  })

  t.test(`what reaches the app through ${proxy}`, needs(proxy, 'redis-server'), async (t) => {
    const reached = []
    const app = createServer((incoming, response) => {
      reached.push(
        Object.fromEntries(Object.entries(incoming.headers).filter(([name]) => /^x.auth/.test(name))),
      )
      incoming.pipe(response)
    })
    const [user, admin] = [newUser(), newUser()]
    const ACCESS_FILE = scratchFile(t, `default: allow\nusers:\n  ${admin.npub}: [admin]`)
    const redis = await startRedis(t)
    const { url, service } = await protect(t, proxy, await listen(t, app), {
      ACCESS_FILE,
      REDIS_URL: redis.url,
    })
    const as = async (who, base = url) =>
      bearer((await service.login({ user: who, url: base + LOGIN })).body.access_token)
    const token = await as(user)

    const spoofed = {
      'X-Auth-Pubkey': 'x',
      'x-auth-roles': 'admin',
      X_Auth_Pubkey: 'x',
      'X-Auth_Npub': 'x',
      'x_auth-roles': 'x',
    }
    t.match(await send(url, '/', { ...token, ...spoofed }, 'POST', 'the body'), {
      status: 200,
      body: 'the body',
    })
    await send(url, '/', { ...token, 'X-Auth-Admin': 'yes' })
    t.equal((await send(url, '/', { ...token, connection: 'close, X-Auth-Pubkey' })).status, 200)
    for (const headers of reached) {
      t.strictSame(headers, {
        'x-auth-pubkey': user.pubkey,
        'x-auth-npub': user.npub,
        'x-auth-roles': 'user',
      })
    }
    t.equal((await send(url, '/admin', await as(admin))).status, 200)

    reached.length = 0
    t.match(await send(url, '/a?b', spoofed, 'POST', 'x'), {
      status: 401,
      headers: { location: `${url}${LOGIN}?redirect=` },
      body: /invalid_token/,
    })
    t.equal(
      (await send(url, '/', { origin: url, 'access-control-request-method': 'GET' }, 'OPTIONS')).status,
      401,
    )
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
}
