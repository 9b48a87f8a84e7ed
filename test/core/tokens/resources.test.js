import { createPublicKey } from 'node:crypto'
import fc from 'fast-check'
import { decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose'
import * as oauth from 'oauth4webapi'
import * as openid from 'openid-client'
import t from 'tap'
import { BASE, testOnBothStores } from '../../helpers/app.js'
import { LOGIN, newUser } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { basic, CLIENTS, EXCHANGE, form, SECRET, yamlFile } from '../../helpers/provider.js'
import { cli, outcomes, startService } from '../../helpers/service.js'
import { bearer } from '../../helpers/session-calls.js'
import { APP, handOver, WIKI } from '../../helpers/single-sign-on.js'
import { scratch } from '../../helpers/system.js'

const [NOTES, BILLING, MAIL] = ['notes', 'billing', 'mail'].map((name) => `api://${name}`)
const clients = {
  ...CLIENTS,
  web: { ...CLIENTS.git, resources: [NOTES, 'api://board'] },
  notes: { secret: SECRET, audience: NOTES, resources: [BILLING, APP, 'api://board'] },
  billing: { secret: SECRET, audience: BILLING, resources: [MAIL, BILLING] },
  board: { secret: SECRET, audience: 'api://board', roles: ['board'], resources: [] },
}
const settings = (t) => ({
  CLIENTS_FILE: yamlFile(t, { clients }),
  TOKEN_RESOURCES: `${NOTES}, api://board, ${APP}=${BILLING}`,
})
const audOf = ({ body }) => body.error ?? decodeJwt(body.access_token).aud

async function startWithResources(t, env) {
  const service = await startManaged(t, { rules: { default: 'allow' }, env: { ...settings(t), ...env } })
  const post = (query, event) => service.call('POST', `login?${query}`, {}, JSON.stringify({ event }))
  const loginFor = (query, { base = BASE, user } = {}) =>
    post(query, service.sign({ url: `${base}${LOGIN}?${query}`, user }))
  const refreshFor = (refresh_token, fields) =>
    service.call('POST', 'token', {}, form({ grant_type: 'refresh_token', refresh_token, ...fields }))
  return { ...service, post, loginFor, refreshFor }
}

t.test('a login gets only what is listed for the origin that it was signed for', async (t) => {
  const { loginFor, post, sign } = await startWithResources(t)
  const cases = [
    [BASE, `resource=${NOTES}`, NOTES],
    [BASE, `resource=${BASE}`, BASE],
    [BASE, 'resource=', BASE],
    [BASE, `resource=${BILLING}`, 'invalid_target'],
    [BASE, `resource=${APP}`, 'invalid_target'],
    [BASE, `resource=${NOTES}&resource=${BASE}`, 'invalid_target'],
    [BASE, 'resource=api://board', 'access_denied'],
    [APP, `resource=${BILLING}`, BILLING],
    [APP, `resource=${NOTES}`, 'invalid_target'],
    [WIKI, `resource=${BILLING}`, 'invalid_target'],
  ]
  for (const [base, query, expected] of cases)
    t.equal(audOf(await loginFor(query, { base })), expected, `${base} ${query}`)
  t.equal((await post(`resource=${NOTES}`, sign())).outcome, 'url_mismatch', 'the query is signed')
  const event = sign({ url: `${BASE}${LOGIN}?resource=x` })
  t.strictSame(
    await outcomes([1, 2].map(() => post('resource=x', event))),
    { invalid_target: 2 },
    'no event is used up',
  )
})

t.test('a refresh and the cookie give any of them, and a refresh keeps the first by default', async (t) => {
  const service = await startWithResources(t, { REFRESH_GRACE: '0' })
  let { refresh_token } = (await service.loginFor(`resource=${NOTES}`)).body
  for (const [resource, expected] of [
    [MAIL, 'invalid_target'],
    ['api://board', 'access_denied'],
    [BASE, BASE],
    [undefined, NOTES],
  ]) {
    const answer = await service.refreshFor(refresh_token, { resource })
    t.equal(audOf(answer), expected)
    refresh_token = answer.body.refresh_token ?? refresh_token
  }
  const browser = await service.signIn()
  const { cookie } = await (await handOver(service, browser)).finish()
  const atApp = (resource) => service.call('GET', `me?resource=${resource}`, { cookie, origin: APP })
  t.strictSame(
    [await browser.open(`me?resource=${NOTES}`), await atApp(NOTES), await atApp(BILLING)].map(audOf),
    [NOTES, 'invalid_target', BILLING],
  )
})

for (const SESSION_TTL of ['7d', '0'])
  t.test(`a token for a resource cannot sign out everywhere, with SESSION_TTL=${SESSION_TTL}`, async (t) => {
    const env = {
      SESSION_TTL,
      TOKEN_TYPE: 'at+jwt',
      ...(SESSION_TTL === '0' && { CLIENTS_FILE: '', SINGLE_SIGN_ON: '', ACCESS_FILE: '' }),
    }
    const service = await startWithResources(t, env)
    const { access_token } = (await service.loginFor(`resource=${NOTES}`)).body
    t.equal((await service.logout(access_token, { everywhere: true })).status, 403)
    t.equal((await service.me(access_token)).status, 200)
    t.equal(
      (await service.logout((await service.login()).body.access_token, { everywhere: true })).status,
      204,
    )
  })

t.test("an app's roles are needed for its audience at each use", async (t) => {
  const service = await startWithResources(t)
  const user = newUser()
  await service.operate('PUT', `users/${user.npub}`, { roles: ['board'] })
  const { access_token: token } = (await service.loginFor('resource=api://board', { user })).body
  const isActiveFor = async (id) => (await service.asClient('introspect', id, { token })).body.active
  t.strictSame([await isActiveFor('board'), await isActiveFor('notes')], [true, false])
  await service.operate('PUT', `users/${user.npub}`, { roles: [] })
  t.equal(await isActiveFor('board'), false)
})

t.test('a client asks for those in its own entry, and one with no such line is not refused', async (t) => {
  const service = await startWithResources(t)
  const browser = await service.signIn()
  const code = await browser.code({ client_id: 'web' })
  for (const resource of [MAIL, 'api://board'])
    t.equal(audOf(await service.exchange(code, { resource }, 'web')), 'invalid_target')
  const first = await service.exchange(code, { resource: NOTES }, 'web')
  t.strictSame([first, await service.renew(first.body.refresh_token, 'web')].map(audOf), [NOTES, NOTES])
  t.equal(audOf(await service.exchange(await browser.code(), { resource: MAIL })), 'git')
  for (const clash of [
    { TOKEN_RESOURCES: 'git' },
    { CLIENTS_FILE: yamlFile(t, { clients: { ...clients, x: { secret: SECRET, resources: ['git'] } } }) },
  ])
    await t.rejects(startWithResources(t, clash), /this client id is/)
})

t.test('an exchange keeps the user and the session, and names each actor', async (t) => {
  const service = await startWithResources(t)
  const { access_token: subject } = (await service.loginFor(`resource=${NOTES}`)).body
  const { sub, sid, exp } = decodeJwt(subject)
  service.clock.advance(100)
  const { body } = await service.exchangeToken('notes', subject, BILLING)
  t.match(body, { issued_token_type: EXCHANGE.subject_token_type, refresh_token: undefined, expires_in: 800 })
  const second = (await service.exchangeToken('billing', body.access_token, undefined, { audience: MAIL }))
    .body.access_token
  const act = { sub: 'billing', act: { sub: 'notes' } }
  t.hasStrict(decodeJwt(second), { sub, sid, exp, aud: MAIL, client_id: 'billing', act })
  t.hasStrict((await service.introspect(second)).body, { active: true, act })

  const refusals = [
    ['invalid_request', 'billing', subject, MAIL],
    ['invalid_request', 'notes', 'x.y.z', BILLING],
    ['invalid_request', 'notes', subject, BILLING, { subject_token_type: 'id_token' }],
    ['invalid_request', 'notes', subject, BILLING, { actor_token: subject }],
    ['invalid_target', 'notes', subject, undefined],
    ['invalid_target', 'notes', subject, NOTES],
    ['invalid_target', 'notes', subject, MAIL],
    ['invalid_target', 'notes', subject, 'api://board'],
    ['invalid_target', 'notes', subject, BILLING, { audience: APP }],
    ['unauthorized_client', 'spa', subject, BILLING],
    ['invalid_client', 'nobody', subject, BILLING],
  ]
  for (const [code, ...request] of refusals) t.equal((await service.exchangeToken(...request)).outcome, code)
  let last = { body }
  for (let count = 1; count <= 10; count++)
    last = await service.exchangeToken('billing', last.body.access_token, BILLING)
  t.match(last.body.error_description, '10 exchanges')

  await service.logout(subject)
  t.equal((await service.introspect(second)).body.active, false)
  t.equal((await service.exchangeToken('notes', subject, BILLING)).outcome, 'invalid_request')
})

t.test('no value of the new parameters is answered with 500', async (t) => {
  const service = await startWithResources(t, { REFRESH_GRACE: '1h' })
  const { access_token, refresh_token } = (await service.loginFor(`resource=${NOTES}`)).body
  const value = fc.oneof(fc.jsonValue(), fc.constantFrom(NOTES, BILLING, [BILLING], '__proto__'))
  const names = ['resource', 'audience', 'retry_key', 'requested_token_type', 'actor_token']
  const fields = fc.record(Object.fromEntries(names.map((name) => [name, value])), { requiredKeys: [] })
  const bases = fc.constantFrom(
    { grant_type: 'refresh_token', refresh_token },
    { ...EXCHANGE, subject_token: access_token },
  )
  const isSafe = async (base, more) =>
    (await service.call('POST', 'token', basic('notes'), JSON.stringify({ ...base, ...more }))).status < 500
  await t.resolves(fc.assert(fc.asyncProperty(bases, fields, isSafe), { seed: 27235, numRuns: 400 }))
})

t.test('openid-client exchanges, oauth4webapi validates at+jwt, and the exported key verifies', async (t) => {
  const env = { ...settings(t), TOKEN_TYPE: 'at+jwt', DATA_DIR: scratch(t) }
  const service = await startService(t, env)
  const { body } = await service.refresh((await service.login()).body.refresh_token)
  const config = await openid.discovery(new URL(service.url), 'notes', SECRET, undefined, {
    execute: [openid.allowInsecureRequests],
  })
  t.ok(config.serverMetadata().grant_types_supported.includes(EXCHANGE.grant_type))
  const validate = (token, audience) =>
    oauth.validateJwtAccessToken(
      config.serverMetadata(),
      new Request(APP, { headers: bearer(token) }),
      audience,
      { [oauth.allowInsecureRequests]: true },
    )
  t.equal((await validate(body.access_token, service.url)).client_id, service.url)

  const refreshed = await openid.refreshTokenGrant(config, body.refresh_token, { resource: NOTES })
  const { grant_type, subject_token_type } = EXCHANGE
  const { access_token } = await openid.genericGrantRequest(config, grant_type, {
    subject_token: refreshed.access_token,
    subject_token_type,
    resource: BILLING,
  })
  t.hasStrict(await validate(access_token, BILLING), { client_id: 'notes', sub: body.pubkey })
  t.equal(decodeProtectedHeader(access_token).typ, 'at+jwt')
  t.ok(await jwtVerify(access_token, createPublicKey((await cli(t, ['keys', 'export'], env)).stdout)))
})

t.test('clients add takes resources in place of redirect URIs', async (t) => {
  const add = (...args) => cli(t, ['clients', 'new', 'notes', ...args])
  t.match(
    (await add('--resource', BILLING, '--resource', MAIL)).stdout,
    /resources:\n +- "api:..billing"\n +- "api:..mail"\n$/,
  )
  t.match(await add(), { code: 1, stderr: /REDIRECT_URI is missing/ })
})

testOnBothStores(
  t,
  'a retry key gives the same successor however late, until that is used',
  async (t, start) => {
    const service = await start()
    const refresh = (refresh_token, retry_key) =>
      service.send('POST', '/auth/nostr/token', {
        payload: { grant_type: 'refresh_token', refresh_token, retry_key },
      })
    const key = 'k'.repeat(16)
    async function loseAnswer() {
      const { refresh_token } = (await service.login()).body
      const successor = (await refresh(refresh_token, key)).body.refresh_token
      service.clock.advance(86_400)
      return [refresh_token, successor]
    }
    const [first, successor] = await loseAnswer()
    t.equal((await refresh(first, 'short')).outcome, 'invalid_request')
    t.equal((await refresh(first, key)).body.refresh_token, successor)
    t.equal((await refresh(successor)).outcome, 'ok')
    t.equal((await refresh(first, key)).outcome, 'invalid_grant')
    for (const other of ['x'.repeat(16), undefined]) {
      const [stolen, own] = await loseAnswer()
      t.strictSame(
        [(await refresh(stolen, other)).outcome, (await refresh(own)).outcome],
        ['invalid_grant', 'invalid_grant'],
      )
    }
  },
)
