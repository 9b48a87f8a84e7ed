// Every command, route and button, as every kind of actor, with the exact outcome of each.

import t from 'tap'
import { BASE } from '../helpers/app.js'
import { LOGIN, newUser } from '../helpers/events.js'
import { ADMIN_KEY, hiddenIn, startManaged } from '../helpers/managed.js'
import { basic, form } from '../helpers/provider.js'
import { API_KEY, bearer } from '../helpers/session-calls.js'
import { APP, handOver, WIKI } from '../helpers/single-sign-on.js'

const service = await startManaged(t, {
  rules: { passkey_sign_in: true, personal_token_roles: ['user'] },
  env: { RATE_LIMIT_PUBKEY: '0', VERIFIER: 'libsecp256k1' },
})
const { operate, logs } = service
const put = (user, roles) => operate('PUT', `users/${user.npub}`, { roles })
const block = ({ npub }) => operate('PUT', `users/${npub}/block`)
const owner = newUser()
await service.editFile({ users: { [service.admin.npub]: ['admin'], [owner.npub]: ['admin'] } })
await service.enrol(owner)

/** Someone who signs in, and to whom `fate` then happens. */
function person(roles, fate, user) {
  return async () => {
    const key = user ?? newUser()
    if (!user) await put(key, roles)
    const browser = await (roles.length > 0 ? service.enrol(key) : service.signIn(key))
    const { nostr_confirm } = hiddenIn(await browser.open('account'))
    const granted = (await browser.grant()).access_token
    await fate?.(key)
    return {
      user: key,
      granted,
      nostr_confirm,
      headers: { cookie: browser.cookie, ...bearer(browser.tokens.access_token) },
    }
  }
}

const tokenOf = async ({ npub }) =>
  (await operate('POST', `users/${npub}/tokens`, { app: APP, name: 'cron' })).body
const ACTORS = {
  stranger: () => ({}),
  backend: () => ({ headers: bearer(API_KEY) }),
  client: () => ({ headers: basic('git') }),
  token: async () => ({ headers: bearer((await tokenOf(owner)).token) }),
  operator: () => ({ headers: bearer(ADMIN_KEY) }),
  user: person([]),
  deputy: person(['admin']),
  named: person(['admin'], undefined, service.admin),
  'old cookie': person(['admin'], () => service.clock.advance(301)),
  'stale form': async () => ({ ...(await person(['admin'])()), saw: '{"member":{"roles":["gone"]}}' }),
  demoted: person(['admin'], (user) => put(user, [])),
  blocked: person(['admin'], block),
  removed: person([], ({ npub }) => operate('DELETE', `users/${npub}`)),
  'no passkey': person([], (user) => put(user, ['admin'])),
}
const MANAGERS = ['deputy', 'named', 'old cookie', 'stale form']
const USERS = [...MANAGERS, 'user', 'demoted']

/** For each `who` of the route table: whom it lets pass, and whom it refuses with 403. All others get 401. */
const GATES = {
  operator: [['operator'], []],
  backend: [['backend'], []],
  holder: [[...USERS, 'blocked', 'no passkey'], []],
  applicant: [[...USERS, 'blocked'], []],
  user: [USERS, ['blocked']],
  manager: [MANAGERS, ['user', 'demoted', 'blocked']],
}

async function member(prepare) {
  const user = newUser()
  await put(user, [])
  return { key: user.npub, id: (await prepare?.(user))?.id }
}
const lastPasskey = async (user) => (await service.passkeysOf(user)).at(-1)
const withPasskey = () => member(async (user) => (await service.enrol(user)) && lastPasskey(user))
const keyless = async () => ({ key: (await service.join()).user.npub })
const newcomer = () => ({ key: newUser().npub })
const invitation = async () => ({ id: (await operate('POST', 'invitations', {})).body.id })
const theOwner = async () => ({ key: owner.npub, id: (await lastPasskey(owner)).id })
const self = ({ user = owner }) => ({ key: user.npub })
const signedIn = () => member((user) => service.signIn(user))
const and = (target, fields) => async (actor) => ({ ...(await target(actor)), ...fields })
const restricted = (fields) => async () =>
  (await operate('PUT', 'app-roles', { app: WIKI, restricted_to: ['a'] })) && { id: WIKI, ...fields }
const uploaded =
  (csv) =>
  ({ headers, nostr_confirm }) =>
    service.upload(headers, nostr_confirm, csv()).then(hiddenIn)
async function imported() {
  await service.call('POST', 'members.csv', bearer(ADMIN_KEY), `name\n${newUser().npub}`)
  return { id: logs.findLast(({ action }) => action === 'import members').id }
}
const STALE = { 'stale form': 409 }
const FRESH = { 'old cookie': 'asks for the passkey' }

/**
 * The route or button, what it is about, and its outcome for those who pass its gate, with any exceptions.
 * A number is a status with no change. Text is the action of the one record that the change makes.
 */
const CASES = [
  ['GET me', 200],
  ['POST logout', 204],
  ['GET userinfo', 200, { blocked: 401 }],
  ['POST userinfo', 200, { blocked: 401 }],
  ['POST introspect', () => ({ token: 'none' }), 200, { client: 200 }],
  [
    'POST verify',
    () => ({ event: JSON.stringify(service.sign({ user: newUser() })), url: BASE + LOGIN, method: 'POST' }),
    403,
  ],
  [
    'POST invitation',
    async () => ({ invitation: await service.invite({ roles: [newUser().npub] }) }),
    'accept invitation',
    { blocked: 403 },
  ],
  ['GET settings', 200],
  ['GET users', 200],
  ['GET users/:key', () => member(), 200],
  ['DELETE users/:key/data', () => member(), 'erase'],
  ['PUT users/:key', newcomer, 'set member'],
  ['DELETE users/:key', () => member(), 'remove member'],
  ['PUT users/:key/block', () => member(), 'block'],
  ['DELETE users/:key/block', () => member(block), 'unblock'],
  ['GET users/:key/sessions', signedIn, 200],
  ['DELETE users/:key/sessions', signedIn, 'sign out'],
  ['POST users/:key/passkey-link', theOwner, 'make passkey link'],
  ['POST users/:key/recovery-link', theOwner, 'make recovery link'],
  ['GET users/:key/passkeys', theOwner, 200],
  ['DELETE users/:key/passkeys/:id', withPasskey, 'remove passkey'],
  ['POST users/:key/tokens', and(() => member(), { app: APP, name: 'a' }), 'make token'],
  ['GET users/:key/tokens', theOwner, 200],
  ['DELETE users/:key/tokens/:id', () => member(tokenOf), 'revoke token'],
  ['POST invitations', 'invite'],
  ['GET invitations', 200],
  ['DELETE invitations/:id', invitation, 'revoke invitation'],

  ['GET app-roles', 200],
  ['PUT app-roles', () => ({ app: WIKI }), 400],
  ['GET app-access', 200],
  ['app-access: choose', () => ({ id: WIKI }), 303],
  ['app-access: restrict', restricted({ needs: 'b', was: 'a' }), 'restrict app'],
  ['app-access: restrict', restricted({ needs: 'b', was: '' }), 409],
  ['app-access: lift', restricted({ was: 'a' }), 'lift restriction'],

  ['GET members.csv', 200],
  ['POST members.csv', 400],
  ['GET import', 200],
  ['import: upload', 400],
  ...['changes', 'links', 'download', 'template', 'export'].map((step) => [`import: ${step}`, 303]),
  ['import: import', uploaded(() => `key\n${newUser().npub}`), 'import members'],
  ['import: import', uploaded(() => `key,roles\n${newUser().npub},admin`), 'import members', FRESH],
  ['import: import', uploaded(() => `name,roles\n${newUser().npub},admin`), 'import members', FRESH],
  ['import: revoke all', imported, 'revoke invitations'],

  ['GET history', 200],
  ['GET events', 200],
  ['GET members', 200],
  ['members: edit', () => member(), 303],
  ['members: save', and(() => member(), { roles: 'a' }), 'set member', STALE],
  ['members: save', and(() => member(), { roles: 'admin' }), 'set member', { ...STALE, ...FRESH }],
  ['members: save', and(theOwner, { roles: 'a' }), 403],
  ['members: save', and(self, { roles: '' }), 403, { named: 'set member', ...STALE }],
  ['members: save', and(self, { roles: 'admin,a' }), 'set member', { named: 403, ...STALE }],
  ['members: let in', newcomer, 'set member', STALE],
  ['members: let in', theOwner, 403],
  ['members: remove', () => member(), 'remove member', STALE],
  ['members: remove', theOwner, 403],
  ['members: remove', self, 403],
  ['members: dismiss', newcomer, 303],
  ['members: revoke link', () => member(service.linkFor), 'revoke link'],
  ['members: revoke link', theOwner, 403],
  ['members: block', () => member(), 'block'],
  ['members: block', theOwner, 403],
  ['members: block', self, 403],
  ['members: unblock', () => member(block), 'unblock', STALE],
  [
    'members: unblock',
    () => member(async (user) => (await put(user, ['admin'])) && block(user)),
    'unblock',
    { ...STALE, ...FRESH },
  ],
  ['members: unblock', theOwner, 403],
  ['members: sign out', signedIn, 'sign out'],
  ['members: sign out', theOwner, 403],
  ['members: remove passkey', withPasskey, 'remove passkey', STALE],
  ['members: remove passkey', theOwner, 403],
  ['members: passkey link', () => member(), 'make passkey link', { ...STALE, ...FRESH }],
  ['members: passkey link', theOwner, 403],
  ['members: recovery link', keyless, 'make recovery link', { ...STALE, ...FRESH }],
  ['members: recovery link', withPasskey, 403],
  ['members: recovery link', theOwner, 403],
  ['members: passkey link', keyless, 409],
  ['members: new invitation', 303],
  ['members: invite', 'invite'],
  ['members: invite', () => ({ roles: 'admin' }), 'invite', FRESH],
  ['members: link', 303],
  ['members: revoke', invitation, 'revoke invitation'],

  ['GET apps', 200],
  ['GET account', 200],
  ['account: add passkey', 200, { user: 403, ...FRESH }],
  ['account: name passkey', 303],
  [
    'account: rename passkey',
    async ({ user = owner }) => ({ ...(await lastPasskey(user)), name: 'new' }),
    'rename passkey',
    { user: 404 },
  ],
  ['account: rename passkey', and(theOwner, { name: 'theirs' }), 404],
  ['account: remove passkey', theOwner, 404],
  ['account: new token', 303],
  ['account: create token', () => ({ app: APP, name: 'a' }), 'make token', FRESH],
  ['account: revoke token', ({ user = owner }) => tokenOf(user), 'revoke token'],
  ['account: revoke token', () => member(tokenOf), 404],
  ['account: sign out', () => ({ own: 'yes' }), 200],
  [
    'account: sign out everywhere',
    ({ user = owner }) => tokenOf(user),
    'revoke all tokens',
    { 'no passkey': 401, blocked: 200 },
  ],
].map(([name, ...rest]) => [name, ...(typeof rest[0] === 'function' ? rest : [() => ({}), ...rest])])

const gates = new Map(
  service.app.routeTable.flatMap((route) => [
    ...(route.buttons ? ['GET'] : [route.method].flat()).map((method) => [
      `${method} ${route.path}`,
      { ...route, method },
    ]),
    ...Object.entries(route.buttons ?? {}).map(([button, gate]) => [
      `${route.path}: ${button}`,
      { ...gate, method: 'POST', path: route.path, button },
    ]),
  ]),
)

t.test('the table has every route and button, but for those that are open to anyone', async (t) => {
  const missing = [...gates].filter(([name]) => !CASES.some(([known]) => known === name))
  const open = `login / /login passkey passkey-options recovery request invitation return assets/:name client.js context link open authorize end-session token revoke
    check check/:role check-signed check-signed/:role sso-start sso-grant sso-finish sso-return /healthz /readyz /openapi.yaml
    /.well-known/* /.well-known/jwks.json /.well-known/openid-configuration /.well-known/oauth-authorization-server`
  t.strictSame(
    missing.filter(([, { who }]) => GATES[who]).map(([name]) => name),
    [],
  )
  t.strictSame([...new Set(missing.map(([, { path }]) => path))].sort(), open.split(/\s+/).sort())
})

async function outcomeOf(actor, gate, { key, id, ...fields }) {
  const { headers, nostr_confirm, granted } = actor
  const saw =
    actor.saw ??
    (gate.who === 'manager' && key
      ? hiddenIn(await service.call('GET', `members?search=${key}`, headers)).saw
      : undefined)
  const from = logs.length
  const { status, body } = await service.call(
    gate.method,
    gate.path.replace(':key', key).replace(':id', id),
    { ...headers, ...(granted && gate.by === "client's token" && bearer(granted)), origin: BASE },
    gate.method === 'GET'
      ? undefined
      : form(gate.button ? { do: gate.button, nostr_confirm, saw, key, id, sure: 'yes', ...fields } : fields),
  )
  const records = logs.slice(from).filter(({ by }) => by)
  const name = actor.user?.pubkey ?? 'operator'
  if (records.length > 0)
    return records.map(({ action, by }) => (by === name ? action : `${action} by ${by}`)).join()
  return status === 403 && /Use your passkey/.test(body) ? 'asks for the passkey' : status
}

for (const [kind, make] of Object.entries(ACTORS)) {
  t.test(`as ${kind}`, async (t) => {
    let actor = await make()
    for (const [index, [name, about, outcome, exceptions = {}]] of CASES.entries()) {
      const gate = gates.get(name)
      const [passing, denied] = GATES[gate.who]
      const usual = passing.includes(kind) ? outcome : denied.includes(kind) ? 403 : 401
      const fields = passing.includes(kind) || kind === 'client' ? await about(actor) : await theOwner()
      t.equal(await outcomeOf(actor, gate, fields), exceptions[kind] ?? usual, `${index} ${name}`)
      if (gate.who === 'holder' && passing.includes(kind)) actor = await make()
    }
  })
}

t.test("a manager's press counts only from the page itself", async (t) => {
  const browser = await service.enrol(service.admin)
  const press = { do: 'block', ...newcomer(), sure: 'yes' }
  const appCookie = (await (await handOver(service, browser)).finish()).cookie
  const tries = {
    'another site': [403, press, { origin: APP }],
    'a sandboxed frame': [403, press, { origin: 'null', 'sec-fetch-site': 'cross-site' }],
    'a guessed proof': [403, { ...press, nostr_confirm: 'guess' }],
    'a Bearer token': [401, press, { cookie: '', ...bearer(browser.tokens.access_token) }],
    "an app's cookie": [401, press, { cookie: `${appCookie}; nostr_auth_8098=${appCookie.split('=')[1]}` }],
    'the page': [303, press],
  }
  for (const [name, [status, ...args]] of Object.entries(tries))
    t.equal((await browser.submit('members', ...args)).status, status, name)
})
