import { writeFileSync } from 'node:fs'
import fc from 'fast-check'
import { decodeJwt } from 'jose'
import t from 'tap'
import { BASE, startApp, testOnBothStores } from '../../helpers/app.js'
import { LOGIN, newUser } from '../../helpers/events.js'
import { bearer } from '../../helpers/session-calls.js'
import { scratchFile, until } from '../../helpers/system.js'

const APP = 'https://app.example'
const OTHER = 'https://other.example'
const ENV = { APP_URLS: `${APP}/sso ${OTHER} ${APP}:3443` }
const CHECK = '/auth/nostr/check'

async function signIn({ sign, post }, base = `${APP}/sso`, user = newUser()) {
  const { body, headers } = await post(sign({ url: base + LOGIN, user }), {
    headers: { origin: new URL(base).origin },
  })
  return { ...body, setCookie: headers['set-cookie'], cookie: headers['set-cookie']?.split(';')[0] }
}

const forwarded = (origin, uri = '/') => ({
  'x-forwarded-proto': origin.split('://')[0],
  'x-forwarded-host': origin.split('://')[1],
  'x-forwarded-uri': uri,
})

const check = ({ send }, origin, headers, path = CHECK) =>
  send('GET', path, { headers: { ...forwarded(origin), ...headers } })

t.test('only a login from the signed origin sets the cookie', async (t) => {
  const app = await startApp(t, { ...ENV, CORS_ORIGINS: '*' })
  t.match(
    (await signIn(app)).setCookie,
    /^__Host-nostr_auth=[^;]+; Max-Age=604800; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
  )
  t.match(
    (await signIn(app, BASE)).setCookie,
    /^nostr_auth_8098=[^;]+; Max-Age=604800; Path=\/; HttpOnly; SameSite=Lax$/,
  )
  for (const headers of [{}, { origin: OTHER }, { origin: 'null' }, { origin: 'http://localhost:1' }]) {
    const answer = await app.post(app.sign(), { headers })
    t.strictSame([answer.status, answer.headers['set-cookie']], [200, undefined])
  }
  t.equal((await signIn(await startApp(t, { SESSION_TTL: '0' }), BASE)).setCookie, undefined)
})

testOnBothStores(t, 'me and logout take the cookie, from its own origin', async (t, start) => {
  const app = await start(ENV)
  const { cookie, pubkey, access_token } = await signIn(app)
  const me = (headers) => app.send('GET', '/auth/nostr/me', { headers: { cookie, ...headers } })
  const logout = (headers) => app.send('POST', '/auth/nostr/logout', { headers: { cookie, ...headers } })
  t.hasStrict(decodeJwt((await me()).body.access_token), {
    sub: pubkey,
    aud: APP,
    sid: decodeJwt(access_token).sid,
  })
  t.equal((await me({ referer: `${APP}:3443/page` })).status, 401)
  t.equal((await me({ cookie: `${cookie.slice(0, -4)}AAAA` })).status, 401)
  t.equal((await me({ cookie: cookie.replace('__Host-', '') })).status, 401)
  for (const headers of [{}, { origin: OTHER }, { origin: 'null' }])
    t.equal((await logout(headers)).status, 401)
  t.match(await logout({ origin: APP }), {
    status: 204,
    headers: { 'set-cookie': /^__Host-nostr_auth=; Max-Age=0/ },
  })
  t.equal((await me()).status, 401)
})

testOnBothStores(t, 'check takes a cookie or a token for that origin alone', async (t, start) => {
  const app = await start({ ...ENV, RATE_LIMIT_IP: '1' })
  const { cookie, access_token, pubkey, npub } = await signIn(app)
  for (const headers of [{ cookie }, bearer(access_token), { cookie, ...bearer('the-apps-own') }]) {
    t.hasStrict(await check(app, APP, headers), {
      status: 200,
      headers: { 'x-auth-pubkey': pubkey, 'x-auth-npub': npub, 'x-auth-roles': 'user' },
    })
    t.equal((await check(app, 'wss://APP.example:443', headers)).status, 200)
    t.equal((await check(app, OTHER, headers)).status, 401)
    for (const origin of [
      'https://else.example',
      'http://app.example',
      'https://x@app.example',
      `${APP}, x`,
      '://',
    ]) {
      t.equal((await check(app, origin, headers)).status, 403, origin)
    }
  }
  await app.logout(access_token)
  for (const headers of [{ cookie }, bearer(access_token)])
    t.equal((await check(app, APP, headers)).status, 401)
})

t.test('TOKEN_AUDIENCE makes a token good at every origin, but not a cookie', async (t) => {
  const app = await startApp(t, { ...ENV, TOKEN_AUDIENCE: 'all' })
  const { cookie, access_token } = await signIn(app)
  t.equal((await check(app, OTHER, bearer(access_token))).status, 200)
  t.equal((await check(app, OTHER, { cookie })).status, 401)
})

t.test('check answers any method, and ignores the query and the body', async (t) => {
  const app = await startApp(t, ENV)
  const { cookie } = await signIn(app)
  const preflight = { ...forwarded(APP), origin: APP, 'access-control-request-method': 'POST' }
  for (const method of ['GET', 'HEAD', 'POST', 'DELETE', 'OPTIONS', 'PROPFIND']) {
    const status = async (headers) =>
      (await app.send(method, `${CHECK}?role=admin&%zz`, { headers, payload: 'x'.repeat(70_000) })).status
    t.strictSame([await status(preflight), await status({ ...preflight, cookie })], [401, 200], method)
  }
})

t.test('a good cookie is found among odd and stale ones, at a bounded cost', async (t) => {
  const app = await startApp(t, ENV)
  const [{ cookie }, stale] = [await signIn(app), await signIn(app)]
  await app.logout(stale.access_token)
  const many = (count) => Array(count).fill(stale.cookie).join('; ')
  const status = async (cookie) => (await check(app, APP, { cookie })).status
  for (const other of [
    'odd',
    'a="b; =c; d=%zz',
    '__Host-nostr_auth=',
    many(100),
    `big=${'x'.repeat(100_000)}`,
  ]) {
    t.strictSame([await status(`${other}; ${cookie}`), await status(`${cookie};${other}`)], [200, 200])
  }
  t.equal(await status(`${many(4)}; ${cookie}; ${many(4)}`), 401)
})

t.test('check follows roles and blocks', async (t) => {
  const user = newUser()
  const ACCESS_FILE = scratchFile(t, `default: allow\nusers:\n  ${user.npub}: [team:ops]`)
  const app = await startApp(t, { ...ENV, ACCESS_FILE })
  const { cookie } = await signIn(app, OTHER, user)
  const asRole = (role) => check(app, OTHER, { cookie }, `${CHECK}/${role}`)
  t.equal((await asRole('team:ops')).headers['x-auth-roles'], 'user,team:ops')
  for (const role of ['team', 'user,team:ops', '']) t.equal((await asRole(role)).status, 403, `"${role}"`)
  writeFileSync(ACCESS_FILE, `default: allow\nblocked: [${user.npub}]`)
  t.ok(await until(async () => (await check(app, OTHER, { cookie })).status === 403))
})

t.test('a 401 leads to the sign-in page on that origin, and keeps the URL as text', async (t) => {
  const app = await startApp(t, ENV)
  const uri = `/a?b=1&c="><script>'`
  const { headers, body } = await check(app, APP, { ...forwarded(APP, uri), accept: 'text/html,*/*' })
  const location = new URL(headers.location)
  t.strictSame(
    [location.origin + location.pathname, location.searchParams.get('redirect')],
    [`${APP}/sso${LOGIN}`, APP + uri],
  )
  t.match(body, /http-equiv="refresh"/)
  t.notMatch(body, /"><script/)
  for (const odd of ['@evil.example', `/${'x'.repeat(4000)}`]) {
    const answer = await check(app, APP, forwarded(APP, odd))
    t.strictSame(
      [answer.outcome, new URL(answer.headers.location).searchParams.get('redirect')],
      ['invalid_token', `${APP}/`],
    )
  }
})

t.test('redirect never leaves the configured origins, however it is spelled', async (t) => {
  const { send, config } = await startApp(t, ENV)
  const resolve = async (redirect) =>
    (await send('GET', `/auth/nostr/context?${new URLSearchParams({ page: BASE + LOGIN, redirect })}`)).body
      .redirect
  t.equal(await resolve('/a?b=1#c'), `${BASE}/a?b=1#c`)
  t.equal(await resolve('HTTPS://Other.example:443'), `${OTHER}/`)
  t.equal(await resolve('/.//evil.example'), `${BASE}//evil.example`)
  for (const target of [
    ...[
      '//evil.example',
      '/\\evil.example',
      '/\t/evil.example',
      ' https://evil.example',
      'https:evil.example',
    ],
    ...[`${APP}@evil.example`, `${APP}.evil.example`, `${APP}:444`, 'http://app.example', `blob:${APP}/x`],
    ...['javascript:alert(1)', 'data:text/html,x', 'https://u@app.example', 'http://[', ''],
  ]) {
    t.equal(await resolve(target), undefined, target)
  }
  const piece = fc.constantFrom(...'/\\.@:?#\t\n ', '//', '%2f', 'https:', 'blob:', APP, 'evil.example')
  const staysHome = async (pieces) => {
    const allowed = await resolve(pieces.join(''))
    return (
      !allowed ||
      (/^http/.test(allowed) &&
        [...config.ownUrls, ...config.appUrls].some(
          (base) => new URL(base).origin === new URL(allowed, BASE).origin,
        ))
    )
  }
  await t.resolves(fc.assert(fc.asyncProperty(fc.array(piece), staysHome), { seed: 27235, numRuns: 1000 }))
})

t.test('the page has a strict policy, and only its own files are served', async (t) => {
  const { send } = await startApp(t)
  const { headers } = await send('GET', LOGIN)
  t.match(
    headers['content-security-policy'],
    /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
  )
  t.equal((await send('GET', '/login?redirect=/a')).headers.location, `.${LOGIN}?redirect=/a`)
  t.match((await send('GET', '/auth/nostr/assets/licenses.txt')).body, /nostr-tools/)
  for (const name of ['..%2Fservice.js', 'page.html', 'constructor'])
    t.equal((await send('GET', `/auth/nostr/assets/${name}`)).status, 404)
})
