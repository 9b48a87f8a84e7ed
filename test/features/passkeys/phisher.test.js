// The phisher holds fresh signatures of a guarded key, and all that the key got before it was guarded.
import t from 'tap'
import { BASE, testOnBothStores } from '../../helpers/app.js'
import { newAuthenticator } from '../../helpers/authenticator.js'
import { LOGIN, newUser, nostrHeader } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { spec } from '../../helpers/openapi.js'
import { basic, CALLBACK, form, GOODBYE, PKCE, REQUEST } from '../../helpers/provider.js'
import { API_KEY, bearer } from '../../helpers/session-calls.js'
import { APP, handOver, WIKI } from '../../helpers/single-sign-on.js'

const ROUTES = Object.entries(spec.paths).flatMap(([path, item]) =>
  ['get', 'post', 'put', 'patch', 'delete']
    .filter((method) => item[method])
    .map((method) => [method.toUpperCase(), path]),
)

/** For each path, the fields to send besides every credential in its headers. */
function attemptsWith({ service, victim, old, invitation, proof }) {
  const event = (origin) => service.sign({ user: victim, url: origin + LOGIN })
  const secrets = [
    old.login.access_token,
    old.login.refresh_token,
    old.grant.access_token,
    old.grant.refresh_token,
    old.grant.id_token,
    old.token,
  ]
  const none = () => [{}]
  const visit = (origin) => [
    { redirect: `${origin}/`, challenge: PKCE.code_challenge, code: old.handOverCode, nostr_confirm: proof },
  ]
  const buttons =
    (...names) =>
    () =>
      names.map((name) => ({
        do: name,
        nostr_confirm: proof,
        key: victim.npub,
        id: old.passkeyId,
        sure: 'yes',
        app: APP,
        name: 'mine',
      }))
  const routes = {
    login: (origin) =>
      [{}, { invitation }, { passkey_link: invitation }].map((more) => ({ event: event(origin), ...more })),
    verify: (origin) => [
      { event: event(origin), url: origin + LOGIN, method: 'POST', client_secret: API_KEY },
    ],
    token: () => [
      ...secrets.map((refresh_token) => ({ grant_type: 'refresh_token', refresh_token })),
      { grant_type: 'authorization_code', code: old.code, redirect_uri: CALLBACK },
    ],
    introspect: () => secrets.map((token) => ({ token, client_secret: API_KEY })),
    authorize: () => [
      REQUEST,
      { ...REQUEST, prompt: 'none' },
      { ...REQUEST, id_token_hint: old.grant.id_token, nostr_confirm: proof },
    ],
    members: buttons('passkey link', 'recovery link', 'sign out', 'invite', 'block'),
    import: buttons('upload', 'import', 'export', 'revoke all'),
    'app-access': buttons('restrict', 'lift'),
    invitation: () => [{ invitation }],
    link: () => [{ passkey_link: invitation }],
    passkey: () => [
      { credential: old.ownPasskey.create(old.step.options) },
      { credential: old.ownPasskey.get(old.step.options) },
    ],
    ...Object.fromEntries(['start', 'grant', 'finish', 'return'].map((step) => [`sso-${step}`, visit])),
    // These end the phisher's own credentials, so they come last.
    account: buttons(
      'new token',
      'create token',
      'revoke token',
      'add passkey',
      'remove passkey',
      'sign out',
      'sign out everywhere',
    ),
    logout: () => [{ everywhere: true }, {}],
    'end-session': () => [
      { id_token_hint: old.grant.id_token, post_logout_redirect_uri: GOODBYE },
      { nostr_confirm: proof },
    ],
    revoke: () => secrets.map((token) => ({ token })),
  }
  const withoutFields = `me apps members.csv request history events recovery passkey-options users/{key}/recovery-link app-roles settings userinfo check check/{role} check-signed check-signed/{role} open return context assets/{name} client.js users users/{key}/data users/{key} users/{key}/sessions
    users/{key}/block users/{key}/passkey-link users/{key}/passkeys users/{key}/passkeys/{id} invitations invitations/{id}
    users/{key}/tokens users/{key}/tokens/{id}
    /login / /healthz /readyz /openapi.yaml /.well-known/jwks.json /.well-known/openid-configuration /.well-known/oauth-authorization-server`
  const all = [...withoutFields.split(/\s+/).map((name) => [name, none]), ...Object.entries(routes)]
  return new Map(all.map(([name, fields]) => [name.startsWith('/') ? name : `/auth/nostr/${name}`, fields]))
}

testOnBothStores(
  t,
  'the phisher gets no token, identity or passkey on any route, and signs nobody out',
  async (t, start) => {
    const victim = newUser()
    const service = await startManaged(t, {
      start,
      env: { RATE_LIMIT_PUBKEY: '3' },
      rules: {
        passkey_sign_in: true,
        users: { [victim.npub]: { username: 'the-victim' } },
        personal_token_roles: ['user'],
      },
    })
    const phished = await service.signIn(victim)
    await phished.submit('account', {})
    const unfinished = await handOver(service, phished)
    const old = {
      login: (await service.login({ user: victim, url: APP + LOGIN })).body,
      grant: await phished.grant({ scope: 'openid profile offline_access' }),
      code: await phished.code(),
      appCookie: (await (await handOver(service, phished)).finish()).cookie,
      handOverCode: new URL(unfinished.finishUrl).searchParams.get('code'),
      ownPasskey: newAuthenticator(BASE),
      token: /nauth_\w+/.exec(
        (await phished.submit('account', { do: 'create token', app: APP, name: 'a' })).body,
      )[0],
    }

    await service.operate('PUT', `users/${victim.npub}`, { roles: ['admin'] })
    const real = await service.enrol(victim)
    const realGrant = await real.grant({ scope: 'openid offline_access' })
    const underWay = await service.begin(victim)
    const passkey_link = await service.linkFor(victim)
    const invitation = await service.invite({ roles: ['editor'] })
    const passkeys = await service.passkeysOf(victim)
    Object.assign(old, { step: await service.begin(victim), passkeyId: passkeys[0].id })

    const attempts = attemptsWith({ service, victim, old, invitation, proof: phished.proof })
    t.strictSame([...attempts.keys()].sort(), Object.keys(spec.paths).sort(), 'this test knows every route')
    const cookie = [
      phished.cookie,
      old.appCookie,
      unfinished.nonce,
      old.step.headers['set-cookie'].split(';')[0],
    ].join('; ')
    const authorizations = [
      {},
      basic('git'),
      bearer(old.token),
      ...[phished.tokens, old.login, old.grant].map(({ access_token }) => bearer(access_token)),
      { authorization: nostrHeader(service.sign({ user: victim })) },
    ]
    const gains = []
    for (const [path, fieldsAt] of attempts) {
      const methods = ROUTES.filter((route) => route[1] === path).map(([method]) => method)
      const url = path
        .replace('{key}', victim.npub)
        .replace('{id}', old.passkeyId)
        .replace('{role}', 'user')
        .replace('{name}', 'icon.svg')
      for (const [method, origin, authorization] of methods.flatMap((method) =>
        [BASE, APP, WIKI].flatMap((origin) => authorizations.map((one) => [method, origin, one])),
      )) {
        const [proto, host] = origin.split('://')
        const headers = {
          cookie,
          origin,
          'x-forwarded-proto': proto,
          'x-forwarded-host': host,
          'x-forwarded-uri': LOGIN,
          'x-forwarded-method': 'POST',
          ...authorization,
        }
        for (const fields of fieldsAt(origin)) {
          const isJson = fields.event || fields.credential
          const payload = method === 'GET' ? undefined : (isJson ? JSON.stringify : form)(fields)
          const answer = await service.send(method, isJson ? url : `${url}?${form(fields)}`, {
            headers,
            payload,
          })
          // A refusal may name the key that signed, which the phisher knows.
          const said = JSON.stringify([
            answer.status === 403 || path.endsWith('.yaml') ? '' : answer.body,
            {
              ...answer.headers,
              location: answer.headers.location?.startsWith('http') && answer.headers.location,
            },
          ])
          const isGain =
            /_token":|nauth_|"active":true|x-auth-|nostr_auth(_\d+)?=[^;]|[?&]code=|the-victim|"create"/.test(
              said,
            ) || said.includes(victim.npub)
          if (
            isGain ||
            answer.status >= 500 ||
            ([201, 204].includes(answer.status) && !path.endsWith('logout'))
          )
            gains.push(`${method} ${path} ${origin} ${answer.status}`)
        }
      }
    }
    t.strictSame([...new Set(gains)], [])

    t.match(
      (await real.endSession({ id_token_hint: old.grant.id_token })).body,
      /want to sign out/,
      'a link with the old id_token asks first',
    )
    t.strictSame(
      [await real.isSignedIn(), (await service.renew(realGrant.refresh_token)).status],
      [true, 200],
    )
    t.strictSame(await service.passkeysOf(victim), passkeys)
    t.match((await service.operate('GET', 'invitations')).body.invitations, [{ uses_left: 1 }])
    t.equal(
      (await underWay.finish(real.passkey.get(underWay.options))).status,
      200,
      'no challenge was displaced',
    )
    t.ok(
      (await service.begin(victim, { passkey_link })).options,
      "nor the link, and the key's limit is untouched",
    )
  },
)

t.test('what a key got before it was guarded is refused in the words of each route', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const browser = await service.signIn()
  const { user, tokens } = browser
  const grant = await browser.grant()
  await service.operate('PUT', `users/${user.npub}`, { roles: ['admin'] })
  const answers = [
    service.me(tokens.access_token),
    service.userinfo(grant.access_token),
    service.refresh(tokens.refresh_token),
    service.renew(grant.refresh_token),
    service.verify({ event: service.sign({ user }), url: BASE + LOGIN, method: 'POST' }),
  ]
  t.strictSame(
    (await Promise.all(answers)).map(({ outcome }) => outcome),
    ['invalid_token', 'invalid_token', 'passkey_required', 'invalid_grant', 'passkey_required'],
  )
  t.match((await browser.authorize()).body, /data-settings/, 'a browser is led to sign in again')
})
