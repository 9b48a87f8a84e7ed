// The recipes of docs/community/scripts.md, through the shipped proxy files.

import { readFileSync, writeFileSync } from 'node:fs'
import { createServer, request as httpRequest } from 'node:http'
import { join } from 'node:path'
import express from 'express'
import { nip19, nip98 } from 'nostr-tools'
import { finalizeEvent } from 'nostr-tools/pure'
import t from 'tap'
import { openPage, press, startBrowser } from '../helpers/browser.js'
import { startEcho } from '../helpers/echo-app.js'
import { newUser, nostrHeader, signEvent } from '../helpers/events.js'
import { startGitea } from '../helpers/gitea.js'
import { ADMIN_KEY } from '../helpers/managed.js'
import { yamlFile } from '../helpers/provider.js'
import { PROXY_FILES, protect, send, startProxy, uncomment } from '../helpers/proxies.js'
import { startRedis } from '../helpers/redis.js'
import { PUBLIC_URL, replicasOf } from '../helpers/replicas.js'
import { cli } from '../helpers/service.js'
import { bearer } from '../helpers/session-calls.js'
import { checkAt } from '../helpers/single-sign-on.js'
import { pathWithCommand, snippet } from '../helpers/snippets.js'
import { findPython, freePort, listen, mustRun, needs, run, scratch, until } from '../helpers/system.js'

const user = newUser()
const NSEC = nip19.nsecEncode(user.secretKey)
const ACCESS_FILE = yamlFile(t, {
  default: 'allow',
  personal_token_roles: ['user'],
  users: { [user.npub]: [] },
})
const env = { ACCESS_FILE, ADMIN_KEYS: ADMIN_KEY, FORWARD_JWT: 'true' }
const takingSigned = (file) => file.replace(/(?<=nostr\/|default )check\b/g, 'check-signed')

async function tokenFor(t, { service, url }) {
  const args = ['tokens', 'new', user.npub, '--app', url, '--name', 'cron']
  const { stdout } = await cli(t, args, { ...env, PORT: service.port })
  t.match(stdout, /^nauth_[a-z\d]+\n$/)
  return stdout.trim()
}

for (const proxy of Object.keys(PROXY_FILES)) {
  t.test(
    `curl, a bot and nostr-tools get through ${proxy}, and the app validates who they are`,
    needs(proxy, 'curl', 'pyjwt'),
    async (t) => {
      const app = await startEcho(t)
      const site = await protect(t, proxy, app.port, { env, edit: takingSigned })
      const variables = {
        TOKEN: await tokenFor(t, site),
        NOSTR_SECRET_KEY: NSEC,
        NSEC,
        PATH: pathWithCommand(t),
      }
      for (const [program, name] of [
        ['sh', 'cron.sh'],
        ['sh', 'bot.sh'],
        [process.execPath, 'signed.mjs'],
      ])
        await mustRun(t, program, [snippet(t, name, { 'https://app.example.com': site.url })], {
          env: variables,
        })
      t.strictSame(
        app.reached.map((headers) => headers['x-auth-pubkey']),
        Array(5).fill(user.pubkey),
      )

      const jwt = app.reached[0]['x-auth-jwt']
      const ports = { 8098: site.service.port, 8080: site.port }
      t.equal(
        await mustRun(t, process.execPath, [snippet(t, 'identity.mjs', ports), jwt]),
        `${user.pubkey} user\n`,
      )
      const inPython = snippet(t, 'validate.py', ports)
      writeFileSync(
        inPython,
        readFileSync(inPython, 'utf8').replace(/audience="[^"]+/, `audience="${site.url}`),
      )
      t.match(
        await run(t, findPython(), [inPython, jwt]),
        { code: 1, stderr: /roles/ },
        'it is no access token',
      )
      writeFileSync(inPython, readFileSync(inPython, 'utf8').replace('"roles"', '"groups"'))
      t.match(await mustRun(t, findPython(), [inPython, jwt]), user.pubkey)
      for (const name of ['X-Auth-Jwt', 'X_Auth_Jwt'])
        await send(site.url, '/', { ...bearer(variables.TOKEN), [name]: 'forged' })
      t.notMatch(JSON.stringify(app.reached), 'forged')
    },
  )

  t.test(
    `a signed request is bound to its URL and method behind ${proxy}`,
    needs(proxy, 'curl'),
    async (t) => {
      const app = await startEcho(t)
      const edit = (file) => takingSigned(uncomment(file))
      const { url, as } = await protect(t, proxy, app.port, {
        env: { ...env, FORWARD_JWT: '', RATE_LIMIT_IP: 3 },
        edit,
      })
      const header = (path, method = 'GET') =>
        nip98.getToken(url + path, method, (event) => finalizeEvent(event, user.secretKey), true)
      for (const path of ['/a b/é?q=ü x', '/a?', '', '/same', '/same', "/it's/[1]|é?a=b%26c"])
        t.equal(
          (await fetch(url + path, { headers: { authorization: await header(path) } })).status,
          200,
          path,
        )
      await mustRun(t, 'curl', ['-fsS', `${url}/é/x`, '-H', `Authorization: ${await header('/é/x')}`])

      const said = ({ status, body }) => `${status} ${JSON.parse(body).error}`
      const forGet = { authorization: await header('/notes'), 'x-forwarded-method': 'GET' }
      t.equal(said(await send(url, '/notes', forGet, 'DELETE')), '401 method_mismatch')
      t.equal(said(await send(url, '/other', { ...forGet, 'x-forwarded-uri': '/notes' })), '401 url_mismatch')
      const forPut = { authorization: await header('/notes', 'PUT') }
      t.equal((await send(url, '/notes', forPut, 'PUT', 'text')).status, 200)
      const replay = await send(url, '/notes', forPut, 'PUT', 'text')
      t.match([said(replay), replay.headers['www-authenticate']], ['401 event_replayed', /Nostr/])
      t.equal(
        said(await send(url, '/admin', { authorization: await header('/admin', 'POST') }, 'POST')),
        '403 access_denied',
      )

      const statuses = []
      for (let count = 0; count < 4; count++) {
        const authorization = nostrHeader(signEvent({ url: `${url}/`, method: 'GET' }))
        statuses.push((await send(url, '/', { authorization, 'x-forwarded-for': `192.0.2.${count}` })).status)
      }
      t.strictSame(statuses, [200, 200, 200, proxy === 'nginx' ? 503 : 429])
      for (const path of ['/', '/healthz'])
        t.equal((await send(url, path, { ...(await as(user)), 'x-auth-jwt': 'forged' })).status, 200)
      t.strictSame(
        app.reached.filter((headers) => headers['x-auth-jwt']),
        [],
        'without FORWARD_JWT the app gets none',
      )
    },
  )

  t.test(
    `git clones through ${proxy}, and a browser is never asked for a password`,
    needs(proxy, 'git', 'chromium'),
    async (t) => {
      const cwd = scratch(t)
      const making =
        'git init -q a && git -C a -c user.name=a -c user.email=a@a commit -q --allow-empty -m first'
      await mustRun(
        t,
        'sh',
        ['-c', `${making} && git clone -q --bare a notes.git && git -C notes.git update-server-info`],
        { cwd },
      )
      const site = await protect(
        t,
        proxy,
        await listen(t, createServer(express().use(express.static(cwd)))),
        { env },
      )
      const script = snippet(t, 'clone.sh', { 'https://app.example.com': site.url })
      t.match(await run(t, 'sh', [script], { cwd, env: { TOKEN: 'nauth_wrong' } }), {
        code: 128,
        stderr: /could not read Username/,
      })
      await mustRun(t, 'sh', [script], { cwd, env: { TOKEN: await tokenFor(t, site) } })
      t.match(await mustRun(t, 'git', ['log'], { cwd: join(cwd, 'notes') }), 'first')

      const asked = []
      async function watchForDialogs(page) {
        const devTools = await page.context().newCDPSession(page)
        devTools.on('Fetch.requestPaused', ({ requestId }) =>
          devTools.send('Fetch.continueRequest', { requestId }).catch(() => {}),
        )
        devTools.on('Fetch.authRequired', ({ requestId, request }) => {
          asked.push(request.url)
          devTools.send('Fetch.continueWithAuth', {
            requestId,
            authChallengeResponse: { response: 'CancelAuth' },
          })
        })
        await devTools.send('Fetch.enable', { handleAuthRequests: true })
      }
      const page = await openPage(t, await startBrowser(t), `${site.url}/notes.git/HEAD`, {
        prepare: watchForDialogs,
      })
      await page.getByRole('button', { name: 'Sign in with Nostr' }).waitFor()
      t.equal(
        await page.evaluate(async () => (await fetch('/data', { referrerPolicy: 'no-referrer' })).status),
        401,
      )
      t.strictSame(asked, [])
    },
  )
}

t.test(
  "nginx's second question never turns a refusal into an identity, and its own redirects still pass",
  needs('nginx'),
  async (t) => {
    const app = await startEcho(t)
    const edit = (file) => file.replace('location / {', 'location /files/ { try_files /none /; } $&')
    const { url, as, service } = await protect(t, 'nginx', app.port, { env, edit })
    const headers = await as(user)
    t.equal((await send(url, '/files/a', headers)).status, 200)

    // As when the two questions reach replicas that disagree.
    let questions = 0
    const wavering = createServer((request, response) => {
      if (request.url.includes('check') && questions++ === 0) return response.writeHead(403).end()
      const { url: path, headers } = request
      request.pipe(
        httpRequest(service.url, { path, headers }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
        ),
      )
    })
    const port = await freePort()
    const sameSite = (file) => file.replace('default localhost:8080', `default ${new URL(url).host}`)
    await startProxy(t, 'nginx', {
      port,
      authPort: await listen(t, wavering),
      appPort: app.port,
      edit: sameSite,
      url: `http://localhost:${port}`,
    })
    const answer = await send(`http://localhost:${port}`, '/', headers)
    t.strictSame([answer.status, answer.headers['x-auth-pubkey'], questions], [403, undefined, 2])
  },
)

t.test('a user makes a token on the account page, and revokes it', needs('chromium', 'caddy'), async (t) => {
  const { url, service } = await protect(t, 'caddy', (await startEcho(t)).port, { env })
  const page = await openPage(t, await startBrowser(t), `${service.url}/auth/nostr/account`, { user })
  await press(page, 'Sign in with Nostr')
  await press(page, 'New token')
  await page.getByLabel('Name').fill('laptop')
  await page.getByLabel('App', { exact: true }).selectOption(url)
  await press(page, 'Create the token')
  const headers = bearer(await page.getByText(/^nauth_/).textContent())
  t.equal((await send(url, '/', headers)).status, 200)
  await page.getByText('Back to your account').click()
  await press(page, 'Revoke')
  await page.getByText('Revoke this token?').waitFor()
  await press(page, 'Revoke')
  await page.getByText('A token lets').waitFor()
  t.equal((await send(url, '/', headers)).status, 401)
})

t.test(
  'a token outlasts a restart, and every ending reaches another replica',
  needs('redis-server'),
  async (t) => {
    const replica = replicasOf(t, { personal_token_roles: ['m'] })
    const alone = await replica(t)
    const { npub } = await alone.add()
    const { token, id } = (
      await alone.operate('POST', `users/${npub}/tokens`, { app: PUBLIC_URL, name: 'a' })
    ).body
    const statusAt = async (service) => (await checkAt(service, PUBLIC_URL, bearer(token))).status
    await alone.stop('SIGKILL')
    const again = await replica(t, alone.env)
    t.equal(await statusAt(again), 200)
    await again.stop()

    const REDIS_URL = (await startRedis(t)).url
    const [first, second] = [await replica(t, { ...alone.env, REDIS_URL }), await replica(t, { REDIS_URL })]
    const steps = [
      ['PUT', '/block', undefined, 401],
      ['DELETE', '/block', undefined, 200],
      ['PUT', '', { roles: [] }, 401],
      ['PUT', '', { roles: ['m'] }, 200],
      ['DELETE', `/tokens/${id}`, undefined, 401],
    ]
    for (const [method, path, fields, status] of steps) {
      await first.operate(method, `users/${npub}${path}`, fields)
      t.ok(await until(async () => (await statusAt(second)) === status, 2000), `${method} ${path}`)
    }
  },
)

t.test(
  'the git recipe works against Gitea, through each proxy',
  needs('gitea', 'git', ...Object.keys(PROXY_FILES)),
  async (t) => {
    const port = await freePort()
    const gitea = await startGitea(t, port)
    const password = 'a-password-of-its-own'
    await gitea(
      ...`admin user create --username owner --password ${password} --email owner@example.com --must-change-password=false`.split(
        ' ',
      ),
    )
    const made = await fetch(`http://127.0.0.1:${port}/api/v1/user/repos`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`owner:${password}`)}`, 'content-type': 'application/json' },
      body: JSON.stringify({ name: 'notes', auto_init: true }),
    })
    t.equal(made.status, 201)
    for (const proxy of Object.keys(PROXY_FILES)) {
      const [site, cwd] = [await protect(t, proxy, port, { env }), scratch(t)]
      const script = snippet(t, 'clone.sh', {
        'https://app.example.com/notes': `${site.url}/owner/notes`,
        'https://app.example.com': site.url,
      })
      await mustRun(t, 'sh', [script], { cwd, env: { TOKEN: await tokenFor(t, site) } })
      const asOwner = `-c 'credential.helper=!f() { echo username=owner; echo password=${password}; }; f'`
      const push = `cd notes && git -c user.name=a -c user.email=a@a commit -q --allow-empty -m ${proxy} && git ${asOwner} push`
      t.match(await run(t, 'sh', ['-c', push], { cwd }), { code: 0 }, proxy)
    }
  },
)
