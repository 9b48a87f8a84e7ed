// The table in docs/reference/security.md is the list of cases.

import { readFileSync } from 'node:fs'
import t from 'tap'
import { BASE } from '../helpers/app.js'
import { newUser, nostrHeader } from '../helpers/events.js'
import { startHook } from '../helpers/hook.js'
import { startManaged } from '../helpers/managed.js'
import { CALLBACK, CLIENTS, form, PKCE, REQUEST, SECRET, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { bearer } from '../helpers/session-calls.js'
import { APP, checkAt, handOver, WIKI } from '../helpers/single-sign-on.js'

const cells = (line) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.replaceAll('`', '').trim())
const [head, , ...rows] = /^\| Credential .*?\n\n/ms
  .exec(readFileSync('docs/reference/security.md', 'utf8'))[0]
  .trim()
  .split('\n')
  .map(cells)

const receiver = await startReceiver(t)
const clients = {
  git: { ...CLIENTS.git, audience: APP, backchannel_logout_uri: receiver.url },
  other: { secret: SECRET, redirect_uris: [CALLBACK], audience: 'api://other', resources: [APP] },
}
const CLIENTS_FILE = yamlFile(t, { clients })
const user = newUser()
const hook = await startHook(t)
const provider = await startManaged(t, {
  rules: { default: 'allow', personal_token_roles: ['user'] },
  env: {
    ...hook.env,
    TOKEN_HOOK_CACHE: '0',
    TOKEN_RESOURCES: `${APP} api://other`,
    RATE_LIMIT_PUBKEY: '0',
    CLIENTS_FILE,
    FORWARD_JWT: 'true',
    VERIFIER: 'libsecp256k1',
  },
})
await provider.operate('PUT', `users/${user.npub}`, {})
const personal = await provider.operate('POST', `users/${user.npub}/tokens`, { app: APP, name: 'cron' })
const { call, asClient } = provider
const cookieValue = (cookie) => cookie.split('=')[1]

const tokenFor = async (browser, resource) =>
  (await browser.open(`me?resource=${resource}`)).body.access_token

/** Each gives the secret, and the origin that it is for. */
const CREDENTIALS = {
  "A login's access token": (browser) => [browser.tokens.access_token, BASE],
  'A token for a resource': async (browser) => [await tokenFor(browser, APP), APP],
  'An exchanged token': async (browser) => [
    (await provider.exchangeToken('other', await tokenFor(browser, 'api://other'), APP)).body.access_token,
    APP,
  ],
  "A login's refresh token": (browser) => [browser.tokens.refresh_token],
  'The sign-in cookie': (browser) => [cookieValue(browser.cookie), BASE],
  "An app's cookie": async (_browser, begun) => [cookieValue((await begun.finish()).cookie), APP],
  'A single sign-on code': (_browser, begun) => [new URL(begun.finishUrl).searchParams.get('code')],
  "A client's code": async (browser) => [await browser.code()],
  "A client's access token": async (browser) => [(await browser.grant()).access_token, APP],
  "A client's refresh token": async (browser) => [(await browser.grant()).refresh_token],
  'An id_token': async (browser) => [(await browser.grant()).id_token],
  async 'A logout token'(browser) {
    const other = await provider.signIn(browser.user)
    await other.grant()
    await provider.logout(other.tokens.access_token)
    return [(await receiver.about(browser.user, 1))[0].token]
  },
  'A personal token': () => [personal.body.token, APP],
  'A signed request': () => [nostrHeader(provider.sign({ url: `${APP}/`, method: 'GET' })).slice(6), APP],
  'An X-Auth-Jwt': async ({ cookie }) => [(await checkAt(provider, BASE, { cookie })).headers['x-auth-jwt']],
}

const isEvent = (secret) => secret.startsWith('eyJ') && !secret.includes('.')
const ORIGINS = [BASE, APP, WIKI]
const inHeaders = (secret) => ({
  ...(isEvent(secret) ? { authorization: `Nostr ${secret}` } : bearer(secret)),
  'x-forwarded-uri': '/',
  'x-forwarded-method': 'GET',
  cookie: `nostr_auth_8098=${secret}; __Host-nostr_auth=${secret}`,
})
const isOk = async (answer) => (await answer).status < 300
const leadsOn = async (answer) => /code=/.test((await answer).headers.location)
const atEach = (use) => ORIGINS.map((origin) => [origin, (secret) => isOk(use(inHeaders(secret), origin))])
const byEach = (use) => ['git', 'other'].map((id) => [id, (secret, begun) => use(secret, id, begun)])
const once = (use) => [['', use]]

/** For each route, every caller that could present a secret there. */
const ROUTES = {
  me: atEach((headers, origin) => call('GET', 'me', { ...headers, origin })),
  logout: atEach((headers, origin) => call('POST', 'logout', { ...headers, origin })),
  check: atEach((headers, origin) => checkAt(provider, origin, headers)),
  'check-signed': atEach((headers, origin) => checkAt(provider, origin, headers, 'check-signed')),
  authorize: once((secret) => leadsOn(call('GET', `authorize?${form(REQUEST)}`, inHeaders(secret)))),
  'sso-grant': once((secret) =>
    leadsOn(call('GET', `sso-grant?redirect=${WIKI}/&challenge=${PKCE.code_challenge}`, inHeaders(secret))),
  ),
  'end-session': once(async (secret) =>
    /want to sign out/.test((await call('GET', 'end-session', inHeaders(secret))).body),
  ),
  token: byEach(
    async (secret, id) => (await isOk(provider.exchange(secret, {}, id))) || isOk(provider.renew(secret, id)),
  ),
  'sso-finish': once(async (secret, { finish, finishUrl }) =>
    Boolean((await finish({ url: finishUrl.replace(/code=.*/, `code=${secret}`) })).cookie),
  ),
  userinfo: once((secret) => isOk(call('GET', 'userinfo', inHeaders(secret)))),
  introspect: once(async (secret) => (await provider.introspect(secret)).body.active),
  revoke: byEach(async (token, id) => {
    const status = (await asClient('revoke', id, { token })).status
    return status === 200 && provider.logs.at(-1).pubkey !== undefined
  }),
}
ROUTES.revoke.push([
  'nobody',
  async (token) => (await isOk(provider.revoke(token))) && Boolean(provider.logs.at(-1).pubkey),
])

t.test('every credential works where the security page says, and nowhere else', async (t) => {
  t.strictSame(
    rows.map(([name]) => name),
    Object.keys(CREDENTIALS),
  )
  t.strictSame(
    head.slice(1).flatMap((cell) => cell.split(', ')),
    Object.keys(ROUTES),
  )
  for (const [name, ...row] of rows) {
    for (const [column, cell] of row.entries()) {
      for (const route of head[column + 1].split(', ')) {
        for (const [caller, use] of ROUTES[route]) {
          const browser = await provider.signIn()
          const begun = await handOver(provider, browser)
          const [secret, origin] = await CREDENTIALS[name](browser, begun)
          const allowed = {
            yes: true,
            'its origin': caller === origin,
            'its audience': caller === origin,
            'its app': caller === origin,
            'only check-signed': route === 'check-signed' && caller === origin,
            'its client': caller === 'git',
            '': false,
          }
          t.equal(await use(secret, begun), allowed[cell], `${name} at ${route} ${caller}`)
        }
      }
    }
  }
})

t.test('without the role that its app needs, a credential for that app can only sign out', async (t) => {
  const forApps = rows.filter(([name]) =>
    /resource|exchanged|app's|client's|single sign-on|personal|signed request/.test(name),
  )
  const restrict = (roles) =>
    Promise.all(
      [APP, 'git'].map((app) => provider.operate('PUT', 'app-roles', { app, restricted_to: roles })),
    )
  for (const [name] of forApps) {
    const browser = await provider.signIn()
    const begun = await handOver(provider, browser)
    const [secret] = await CREDENTIALS[name](browser, begun)
    await restrict(['board'])
    for (const [route, callers] of Object.entries(ROUTES).filter(
      ([route]) => !['logout', 'revoke'].includes(route),
    ))
      for (const [caller, use] of callers)
        t.equal(await use(secret, begun), false, `${name} at ${route} ${caller}`)
    await restrict([])
  }
})

for (const [name, answer] of Object.entries({ 'says no': [403], fails: [500] }))
  t.test(`while the token hook ${name}, every credential can only sign out`, async (t) => {
    for (const [credential] of rows) {
      const browser = await provider.signIn()
      const begun = await handOver(provider, browser)
      const [secret] = await CREDENTIALS[credential](browser, begun)
      hook.answer = () => answer
      for (const route of Object.keys(ROUTES).filter(
        (one) => !['logout', 'revoke', 'end-session'].includes(one),
      ))
        for (const [caller, use] of ROUTES[route])
          t.notOk(await use(secret, begun), `${credential} at ${route} ${caller}`)
      const asked = hook.got.length
      t.equal((await provider.logout(browser.tokens.access_token)).status, 204)
      t.equal(hook.got.length, asked, 'which never asks')
      hook.answer = () => [204]
    }
  })
