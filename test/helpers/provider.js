import { createHash } from 'node:crypto'
import { decodeJwt } from 'jose'
import { stringify } from 'yaml'
import { BASE, startApp } from './app.js'
import { newUser } from './events.js'
import { bearer } from './session-calls.js'
import { scratchFile } from './system.js'

export const SECRET = 'a+secret/with=odd%20:characters-0123456789'
export const VERIFIER = 'v'.repeat(128)
export const PKCE = {
  code_challenge: createHash('sha256').update(VERIFIER).digest('base64url'),
  code_challenge_method: 'S256',
}
export const CALLBACK = 'https://git.example/callback'
export const GOODBYE = 'https://git.example/bye'

export const CLIENTS = {
  git: { name: 'Git <b>', secret: SECRET, redirect_uris: [CALLBACK], post_logout_redirect_uris: [GOODBYE] },
  staff: { secret: SECRET, redirect_uris: [CALLBACK], roles: ['staff'], audience: BASE },
  spa: { public: true, redirect_uris: [CALLBACK, 'http://127.0.0.1/done', 'com.example.app:/done'] },
}

export const yamlFile = (t, contents) => scratchFile(t, stringify(contents))

export const basic = (id, secret = SECRET) => ({ authorization: `Basic ${btoa(`${id}:${secret}`)}` })

export const form = (fields) =>
  String(new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined)))

/** The fields that a redirect takes back to the app. */
export const returned = ({ headers }) => Object.fromEntries(new URL(headers.location).searchParams)

/** The service with CLIENTS, and the calls that an app and a browser make to it. */
export async function startProvider(t, env, start = (env) => startApp(t, env)) {
  return asProvider(await start({ CLIENTS_FILE: yamlFile(t, { clients: CLIENTS }), ...env }))
}

/** For a service in this process or in its own. */
export function asProvider(service, origin = BASE) {
  const call = (method, path, headers, body) =>
    service.app
      ? service.send(method, `/auth/nostr/${path}`, { headers, payload: body })
      : service.send(`/auth/nostr/${path}`, { method, headers, body })
  const asClient = (route, id, fields) =>
    id === 'spa'
      ? call('POST', route, {}, form({ client_id: id, ...fields }))
      : call('POST', route, basic(id), form(fields))
  const exchange = (code, fields, id = 'git') =>
    asClient('token', id, { grant_type: 'authorization_code', code, redirect_uri: CALLBACK, ...fields })

  function newBrowser() {
    const headers = () => (browser.cookie ? { cookie: browser.cookie } : {})
    const browser = {
      async signIn(user = browser.user ?? newUser()) {
        const own = { origin, ...headers() }
        const answer = await service.post(service.sign({ user }), service.app ? { headers: own } : own)
        const cookie = answer.headers['set-cookie'].split(';')[0]
        return Object.assign(browser, { user, cookie, tokens: answer.body })
      },
      /** Follows the redirects that stay on the service. */
      async open(path, body, more) {
        const answer = await call(body ? 'POST' : 'GET', path, { ...headers(), ...more }, body)
        const next = answer.headers.location
        return next && !URL.canParse(next) ? browser.open(next) : { ...answer, path }
      },
      press: ({ path, body }, more = { origin }) =>
        browser.open(path, /name="(\w+)" value="(.*?)"/.exec(body).slice(1).join('='), more),
      authorize: (fields) => browser.open(`authorize?${form({ ...REQUEST, ...fields })}`),
      endSession: (fields) => browser.open(`end-session?${form(fields)}`),
      code: async (fields) => returned(await browser.authorize(fields)).code,
      /** The whole flow. */
      async grant({ client_id = 'git', ...fields } = {}) {
        const code = await browser.code({ client_id, ...PKCE, ...fields })
        const { body } = await exchange(code, { code_verifier: VERIFIER }, client_id)
        return { ...body, claims: body.id_token && decodeJwt(body.id_token) }
      },
      isSignedIn: async () => (await call('GET', 'me', headers())).status === 200,
    }
    return browser
  }

  return {
    ...service,
    call,
    asClient,
    exchange,
    newBrowser,
    signIn: (user) => newBrowser().signIn(user),
    renew: (refresh_token, id = 'git') =>
      asClient('token', id, { grant_type: 'refresh_token', refresh_token }),
    exchangeToken: (id, subject_token, resource, more) =>
      asClient('token', id, { ...EXCHANGE, subject_token, resource, ...more }),
    userinfo: (token) => call('GET', 'userinfo', bearer(token)),
  }
}

export const EXCHANGE = {
  grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
  subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
}

export const REQUEST = { client_id: 'git', redirect_uri: CALLBACK, response_type: 'code', scope: 'openid' }
