import { readFileSync } from 'node:fs'
import t from 'tap'
import { BASE, startApp } from '../../helpers/app.js'
import { LOGIN } from '../../helpers/events.js'

t.test('discovery, keys and health', async (t) => {
  const { send } = await startApp(t, { PUBLIC_URL: 'https://a.example/sso/', TOKEN_ALG: 'RS256' })
  t.hasStrict((await send('GET', '/.well-known/openid-configuration')).body, {
    issuer: 'https://a.example/sso',
    jwks_uri: 'https://a.example/sso/.well-known/jwks.json',
    id_token_signing_alg_values_supported: ['RS256'],
  })
  const { body, headers } = await send('GET', '/.well-known/jwks.json', {
    headers: { origin: 'https://x.example' },
  })
  t.strictSame(Object.keys(body.keys[0]).sort(), ['alg', 'e', 'kid', 'kty', 'n', 'use'])
  t.hasStrict(headers, { 'cache-control': 'public, max-age=300', 'access-control-allow-origin': '*' })
  t.equal((await send('GET', '/healthz')).status, 200)
  t.equal((await send('GET', '/readyz')).status, 200)
  t.equal((await send('GET', '/openapi.yaml')).body, readFileSync('openapi.yaml', 'utf8'))
})

t.test('CORS admits the configured origins, never with credentials', async (t) => {
  async function allowed({ send }, origin, path = LOGIN) {
    const asks = {
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization',
    }
    const { headers } = await send('OPTIONS', path, { headers: { origin, ...asks } })
    t.notOk(headers['access-control-allow-credentials'])
    t.equal(headers['access-control-allow-headers'], 'authorization')
    return headers['access-control-allow-origin']
  }
  const plain = await startApp(t, { APP_URLS: 'https://app.example/base' })
  t.equal(await allowed(plain, BASE), BASE)
  t.equal(await allowed(plain, 'https://app.example'), 'https://app.example')
  t.equal(await allowed(plain, 'tauri://localhost'), undefined)
  t.equal(await allowed(plain, 'tauri://localhost', '/.well-known/jwks.json'), '*')
  const desktop = await startApp(t, { CORS_ORIGINS: 'tauri://localhost' })
  t.equal(await allowed(desktop, 'tauri://localhost'), 'tauri://localhost')
  t.equal(await allowed(await startApp(t, { CORS_ORIGINS: '*' }), 'https://x.example'), '*')
  const refused = await plain.send('POST', LOGIN, { headers: { origin: BASE } })
  t.equal(refused.headers['access-control-allow-origin'], BASE, 'a page can read a refusal')
})

t.test('unknown paths, bad URLs and faults are JSON too', async (t) => {
  const { app, send, logs } = await startApp(t)
  app.get('/fault', () => Promise.reject(Object.assign(new Error('inner detail'), { token: 'hunter2' })))
  t.match(await send('GET', '/nothing'), { status: 404, outcome: 'not_found' })
  t.match(await send('GET', '/%zz'), { status: 400, outcome: 'invalid_request' })
  const fault = await send('GET', '/fault')
  t.match(fault, { status: 500, outcome: 'server_error' })
  t.notMatch(fault.body.error_description, /inner detail/)
  t.match(logs.at(-1).stack, /inner detail/)
  t.notMatch(JSON.stringify(logs), /hunter2/)
})
