// Walks the table of routes, so that a new route or button is tried with every kind of caller.
import t from 'tap'
import { BASE } from '../helpers/app.js'
import { newUser } from '../helpers/events.js'
import { ADMIN_KEY, startManaged } from '../helpers/managed.js'
import { specPathOf } from '../helpers/openapi.js'
import { basic, form } from '../helpers/provider.js'
import { API_KEY, bearer } from '../helpers/session-calls.js'

const service = await startManaged(t, {
  rules: { personal_token_roles: ['user'] },
  env: { RATE_LIMIT_PUBKEY: '0', VERIFIER: 'libsecp256k1' },
})
const put = (user, roles) => service.operate('PUT', `users/${user.npub}`, { roles })

/** A member's cookie, Bearer token and form proof, and then whatever happens to them. */
function person(fate, roles = []) {
  return async (gate) => {
    const user = newUser()
    await put(user, roles)
    const browser = await (roles.length > 0 ? service.enrol(user) : service.signIn(user))
    await browser.submit('account', {})
    const { access_token } = gate.by === "client's token" ? await browser.grant() : browser.tokens
    await fate(user)
    return { cookie: browser.cookie, proof: browser.proof, ...bearer(access_token) }
  }
}
const block = ({ npub }) => service.operate('PUT', `users/${npub}/block`)

const made = await service.operate('POST', `users/${service.admin.npub}/tokens`, { app: BASE, name: 'cron' })
const managersToken = () => ({ ...bearer(made.body.token), 'x-personal-token': made.body.token })

/** Each kind of caller, and the values of `who` that must let it pass. */
const CALLERS = {
  'a stranger': [() => ({}), []],
  'a backend': [() => bearer(API_KEY), ['backend']],
  'a client': [() => basic('git'), []],
  'the operator': [() => bearer(ADMIN_KEY), ['operator']],
  'a user': [person(() => {}), ['holder', 'applicant', 'user']],
  'a manager': [person(() => {}, ['admin']), ['holder', 'applicant', 'user', 'manager']],
  "a manager's personal token": [managersToken, []],
  'a blocked user': [person(block), ['holder']],
  'a blocked manager': [person(block, ['admin']), ['holder']],
  'a removed user': [person(({ npub }) => service.operate('DELETE', `users/${npub}`)), []],
  'a guarded key with no passkey': [person((user) => put(user, ['admin'])), []],
}

// Whoever is shut out may end their own session, and no other.
const EXCEPTIONS = {
  'a guarded key with no passkey': ['POST logout'],
  'a client': ['POST introspect'],
  "a manager's personal token": ['check', 'check/:role', 'check-signed', 'check-signed/:role'].map(
    (path) => `GET ${path}`,
  ),
}

const gates = service.app.routeTable
  .map((route) => (/^check/.test(route.path) ? { ...route, who: 'user' } : route))
  .flatMap((route) => [
    ...(route.buttons ? ['GET'] : [route.method].flat()).map((method) => ({ ...route, method })),
    ...Object.entries(route.buttons ?? {}).map(([button, gate]) => ({
      ...gate,
      method: 'POST',
      path: route.path,
      button,
    })),
  ])

t.test('only these are open to anyone, and only a sign-out is open to a mere holder', async (t) => {
  const openTo = (...whos) =>
    [
      ...new Set(gates.filter(({ who }) => whos.includes(who)).map(({ path, button }) => button ?? path)),
    ].sort()
  const expected = `login / /login passkey invitation return assets/:name context link open authorize end-session token revoke
    sso-start sso-grant sso-finish sso-return /healthz /readyz /openapi.yaml /.well-known/* /.well-known/jwks.json
    /.well-known/openid-configuration /.well-known/oauth-authorization-server`
  t.strictSame(openTo('anyone', 'client', 'proxy'), expected.split(/\s+/).sort())
  t.strictSame(openTo('holder'), ['logout', 'sign out', 'sign out everywhere'])
})

for (const [name, [credentialsFor, passes]] of Object.entries(CALLERS)) {
  t.test(`${name} passes where the table says, and nowhere else`, async (t) => {
    for (const gate of gates.filter(({ who }) => !['anyone', 'client', 'proxy'].includes(who))) {
      const { proof, ...headers } = await credentialsFor(gate)
      const key = newUser().npub
      const url = specPathOf(gate).replace('{key}', key).replace('{id}', 'none').replace('{role}', 'user')
      const { status } = await service.send(gate.method, url, {
        headers: {
          ...headers,
          origin: BASE,
          'x-forwarded-proto': 'http',
          'x-forwarded-host': new URL(BASE).host,
        },
        payload:
          gate.method === 'GET'
            ? undefined
            : form({ do: gate.button, nostr_confirm: proof, key, invitation: 'none' }),
      })
      const label = `${gate.method} ${gate.path}${gate.button ? ` ${gate.button}` : ''}`
      const mayPass = passes.includes(gate.who) || Boolean(EXCEPTIONS[name]?.includes(label))
      t.equal(![401, 403].includes(status), mayPass, `${label}: ${status}`)
      t.ok(status < 500, label)
    }
  })
}
