// Our reading of the OpenID Foundation's Basic, Config, Form Post and RP-Initiated Logout plans, by their modules'
// names. backchannel.test.js has those of the Back-Channel Logout plan.
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose'
import t from 'tap'
import { BASE, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import {
  CALLBACK,
  form,
  GOODBYE,
  PKCE,
  REQUEST,
  returned,
  SECRET,
  startProvider,
  VERIFIER,
} from '../../helpers/provider.js'
import { bearer } from '../../helpers/session-calls.js'

const SIGN_IN_PAGE = { status: 200, body: /Sign in with Nostr/ }
const ASKS_FIRST = { status: 200, body: />Sign out<\/button>/ }
const SIGNED_OUT_PAGE = { status: 200, body: /You are signed out/ }

const succeedsWith = (fields) => async (t, _provider, browser) =>
  t.equal((await browser.grant(fields)).claims.sub, browser.user.pubkey)

const userinfoBy = (send) => async (t, provider, browser) => {
  const { access_token } = await browser.grant()
  const { pubkey, npub } = browser.user
  t.strictSame((await send(provider, access_token)).body, { sub: pubkey, npub, groups: ['user'] })
}

const scopeGives = (scope, expected) => async (t, provider, browser) => {
  const { claims, access_token } = await browser.grant({ scope: `openid ${scope}` })
  const { pubkey, npub } = browser.user
  const { body } = await provider.userinfo(access_token)
  t.strictSame(body, { sub: pubkey, npub, groups: ['user'], ...expected(npub) })
  t.has(claims, body)
}

const needsNewLogin = (fields) => async (t, provider, browser) => {
  provider.clock.advance(2)
  const page = await browser.authorize(fields)
  t.match(page, SIGN_IN_PAGE)
  t.match(await browser.open(page.path), SIGN_IN_PAGE, 'a reload is no login')
  await browser.signIn()
  const signedAt = provider.clock.seconds()
  provider.clock.advance(3)
  const { body } = await provider.exchange(returned(await browser.open(page.path)).code)
  t.equal(decodeJwt(body.id_token).auth_time, signedAt)
}

const reuseAfter = (seconds) => async (t, provider, browser) => {
  const code = await browser.code()
  const { body } = await provider.exchange(code)
  provider.clock.advance(seconds)
  t.equal((await provider.exchange(code)).outcome, 'invalid_grant')
  t.equal((await provider.userinfo(body.access_token)).status, 401)
  t.equal((await provider.renew(body.refresh_token)).outcome, 'invalid_grant')
  t.ok(await browser.isSignedIn())
}

const refusesObject = (name) => async (t, _provider, browser) =>
  t.has(returned(await browser.authorize({ [name]: 'x', state: 's' })), {
    error: `${name}_not_supported`,
    state: 's',
  })

/** The user is asked first, and is then sent nowhere. */
const logoutAsks = (fieldsOf) => async (t, _provider, browser) => {
  const page = await browser.endSession(await fieldsOf((await browser.grant()).id_token, t))
  t.match(page, ASKS_FIRST)
  t.ok(await browser.isSignedIn())
  t.match(await browser.press(page), SIGNED_OUT_PAGE)
  t.notOk(await browser.isSignedIn())
}

const logoutStays = (uri) => async (t, provider, browser) => {
  const { id_token } = await browser.grant()
  const page = await browser.endSession({ id_token_hint: id_token, post_logout_redirect_uri: uri })
  t.match([page, await browser.isSignedIn()], [ASKS_FIRST, true])
  t.match(await browser.press(page), SIGNED_OUT_PAGE)
  t.match(
    provider.logs.findLast(({ level }) => level === 40),
    { client: 'git', msg: uri },
  )
}

const logoutReturns = (state, location) => async (t, _provider, browser) => {
  const fields = { id_token_hint: (await browser.grant()).id_token, post_logout_redirect_uri: GOODBYE, state }
  t.equal((await browser.endSession(fields)).headers.location, location)
  t.equal(returned(await browser.authorize({ prompt: 'none' })).error, 'login_required')
  t.equal((await browser.endSession(fields)).headers.location, location, 'also with nobody signed in')
}

const MODULES = {
  async 'discovery-endpoint-verification'(t, provider) {
    const { body } = await provider.send('GET', '/.well-known/openid-configuration')
    t.has(body, {
      issuer: BASE,
      authorization_endpoint: `${BASE}/auth/nostr/authorize`,
      response_types_supported: ['code'],
      subject_types_supported: ['public'],
      request_uri_parameter_supported: false,
    })
    t.strictSame((await provider.send('GET', '/.well-known/oauth-authorization-server')).body, body)
  },
  async server(t, provider) {
    const browser = provider.newBrowser()
    const page = await browser.authorize({ state: 's', nonce: 'n' })
    t.match(page, SIGN_IN_PAGE)
    t.match(page.body, 'Git &lt;b>', 'names the app, as text')
    await browser.signIn()
    const back = returned(await browser.open(page.path))
    t.has(back, { state: 's', iss: BASE })
    const { body, headers } = await provider.exchange(back.code)
    t.has(body, { token_type: 'Bearer', expires_in: 900, scope: 'openid' })
    t.equal(headers['cache-control'], 'no-store')
    const keys = createLocalJWKSet((await provider.send('GET', '/.well-known/jwks.json')).body)
    const expected = { issuer: BASE, audience: 'git', currentDate: new Date(provider.clock()) }
    const sub = browser.user.pubkey
    t.has((await jwtVerify(body.id_token, keys, expected)).payload, { sub, nonce: 'n', aud: 'git' })
    t.has((await jwtVerify(body.access_token, keys, expected)).payload, {
      sub,
      client_id: 'git',
      scope: 'openid',
    })
  },
  async 'server-client-secret-post'(t, provider, browser) {
    const fields = {
      ...REQUEST,
      grant_type: 'authorization_code',
      code: await browser.code(),
      client_secret: SECRET,
    }
    t.equal((await provider.call('POST', 'token', {}, form(fields))).outcome, 'ok')
  },
  async 'response-type-missing'(t, _provider, browser) {
    t.equal(returned(await browser.authorize({ response_type: undefined })).error, 'invalid_request')
    t.equal(returned(await browser.authorize({ response_type: 'token' })).error, 'unsupported_response_type')
  },
  'alternate-happy-flow': succeedsWith({ scope: 'email openid' }),
  async 'ensure-request-without-nonce-succeeds-for-code-flow'(t, _provider, browser) {
    t.notOk('nonce' in (await browser.grant()).claims)
  },
  async 'ensure-request-with-valid-pkce-succeeds'(t, provider, browser) {
    t.equal((await provider.exchange(await browser.code(PKCE), { code_verifier: VERIFIER })).outcome, 'ok')
  },
  'ensure-request-with-unknown-parameter-succeeds': succeedsWith({
    approval_prompt: 'force',
    scope: 'openid odd',
  }),
  'ensure-request-with-acr-values-succeeds': succeedsWith({ acr_values: '1 2' }),
  async 'ensure-post-request-succeeds'(t, provider, browser) {
    const { code } = returned(await browser.open('authorize', form(REQUEST)))
    t.equal((await provider.exchange(code)).outcome, 'ok')
  },
  async 'ensure-registered-redirect-uri'(t, provider, browser) {
    for (const uri of [`${CALLBACK}/`, `${CALLBACK}?x=1`, CALLBACK.replace('example', 'example:444'), '']) {
      t.match(await browser.authorize({ redirect_uri: uri }), {
        status: 400,
        body: /^<!doctype.*not registered/s,
      })
      t.match(provider.logs.at(-1), { client: 'git', reason: `"${uri}"` })
    }
    t.match(await browser.authorize({ client_id: 'other' }), { status: 400, body: /not known/ })
  },
  'userinfo-get': userinfoBy((provider, token) => provider.userinfo(token)),
  'userinfo-post-header': userinfoBy((provider, token) => provider.call('POST', 'userinfo', bearer(token))),
  'userinfo-post-body': userinfoBy((provider, token) =>
    provider.call('POST', 'userinfo', {}, `access_token=${token}`),
  ),
  'scope-profile': scopeGives('profile', (npub) => {
    const short = npub.slice(0, 25)
    return { preferred_username: short, nickname: short, name: short }
  }),
  'scope-email': scopeGives('email', (npub) => ({ email: `${npub}@nostr.invalid`, email_verified: true })),
  'claims-essential': succeedsWith({ claims: '{"userinfo":{"name":{"essential":true}}}' }),
  'prompt-login': needsNewLogin({ prompt: 'login' }),
  'prompt-none-logged-in': succeedsWith({ prompt: 'none' }),
  async 'prompt-none-not-logged-in'(t, provider) {
    const back = returned(await provider.newBrowser().authorize({ prompt: 'none', state: 's' }))
    t.has(back, { error: 'login_required', state: 's', iss: BASE })
  },
  'max-age-1': needsNewLogin({ max_age: 1 }),
  async 'max-age-10000'(t, provider, browser) {
    const signedAt = provider.clock.seconds()
    provider.clock.advance(9000)
    t.equal((await browser.grant({ max_age: 10_000 })).claims.auth_time, signedAt)
  },
  async 'id-token-hint'(t, provider, browser) {
    const hinted = { id_token_hint: (await browser.grant()).id_token, prompt: 'none' }
    provider.clock.advance(3600)
    t.ok(await browser.code(hinted))
    await browser.signIn(newUser())
    t.equal(returned(await browser.authorize(hinted)).error, 'login_required')
  },
  'login-hint': succeedsWith({ login_hint: 'ops@example.com' }),
  'display-page': succeedsWith({ display: 'page' }),
  'display-popup': succeedsWith({ display: 'popup' }),
  'ui-locales': succeedsWith({ ui_locales: 'se' }),
  'claims-locales': succeedsWith({ claims_locales: 'se' }),
  codereuse: reuseAfter(0),
  'codereuse-30seconds': reuseAfter(30),
  async 'refresh-token'(t, provider, browser) {
    const { refresh_token, claims } = await browser.grant({ scope: 'openid offline_access', nonce: 'n' })
    provider.clock.advance(100)
    const { iss, sub, aud, auth_time, iat } = claims
    t.has(decodeJwt((await provider.renew(refresh_token)).body.id_token), {
      iss,
      sub,
      aud,
      auth_time,
      iat: iat + 100,
    })
    t.equal((await provider.renew(refresh_token, 'staff')).outcome, 'invalid_grant')
  },
  'unsigned-request-object-supported-correctly-or-rejected-as-unsupported': refusesObject('request'),
  'request-uri-unsigned-supported-correctly-or-rejected-as-unsupported': refusesObject('request_uri'),
  'rp-initiated-logout': logoutReturns('a b', `${GOODBYE}?state=a%20b`),
  'rp-initiated-logout-no-state': logoutReturns(undefined, GOODBYE),
  'rp-initiated-logout-no-params': logoutAsks(() => ({})),
  'rp-initiated-logout-no-id-token-hint': logoutAsks(() => ({ post_logout_redirect_uri: GOODBYE })),
  'rp-initiated-logout-modified-id-token-hint': logoutAsks((token) => ({
    id_token_hint: `${Buffer.from('{"alg":"none"}').toString('base64url')}.${token.split('.')[1]}.`,
    post_logout_redirect_uri: GOODBYE,
  })),
  'rp-initiated-logout-bad-id-token-hint': logoutAsks(async (_token, t) => {
    const other = await (await startProvider(t)).signIn()
    return { id_token_hint: (await other.grant()).id_token, post_logout_redirect_uri: GOODBYE }
  }),
  'rp-initiated-logout-bad-post-logout-redirect-uri': logoutStays('https://other.example/bye'),
  'rp-initiated-logout-query-added-to-post-logout-redirect-uri': logoutStays(`${GOODBYE}?foo=bar`),
}

testOnBothStores(t, 'the conformance modules', async (t, start) => {
  const provider = await startProvider(t, {}, start)
  for (const [name, run] of Object.entries(MODULES))
    await t.test(name, async (t) => run(t, provider, await provider.signIn()))
})

/** The Form Post plan repeats the Basic plan with that response mode. The answer's form then stands for the redirect. */
t.test('the same modules by form post', async (t) => {
  const provider = await startProvider(t)
  const asRedirect = (answer) => {
    // A redirect within the service is followed through here too.
    if (answer.wasForm) return answer
    const action = /<form method="post" action="(.*?)"/.exec(answer.body)?.[1]
    t.notMatch(answer.headers.location, CALLBACK)
    if (!action) return answer
    const fields = [...answer.body.matchAll(/type="hidden" name="(\w+)" value="(.*?)"/g)].map((match) =>
      match.slice(1),
    )
    return { ...answer, wasForm: true, headers: { location: `${action}?${new URLSearchParams(fields)}` } }
  }
  function byFormPost(browser) {
    const { open } = browser
    const withMode = (path) =>
      /^authorize\?(?!.*response_mode)/.test(path) ? `${path}&response_mode=form_post` : path
    return Object.assign(browser, {
      open: async (path, ...rest) =>
        asRedirect(await open(withMode(path), ...rest.map((body) => `${body}&response_mode=form_post`))),
    })
  }
  const posting = { ...provider, newBrowser: () => byFormPost(provider.newBrowser()) }
  for (const [name, run] of Object.entries(MODULES).filter(([name]) => !/logout|discovery/.test(name)))
    await t.test(name, async (t) => run(t, posting, byFormPost(await provider.signIn())))

  const inside = Buffer.from(JSON.stringify({ response_mode: 'form_post', state: 's' })).toString('base64url')
  const refusal = asRedirect(
    await provider.newBrowser().authorize({ request: `eyJhbGciOiJub25lIn0.${inside}.` }),
  )
  t.has(
    returned(refusal),
    { error: 'request_not_supported', state: 's' },
    'also with the mode inside a request object',
  )
})

t.test("a refresh narrows that answer's tokens, and not the grant", async (t) => {
  const provider = await startProvider(t)
  const { refresh_token } = await (await provider.signIn()).grant({ scope: 'openid email' })
  const renew = async (scope) =>
    (await provider.asClient('token', 'git', { grant_type: 'refresh_token', refresh_token, scope })).body
  const { scope, id_token, access_token } = await renew('openid profile unknown')
  t.strictSame(
    [scope, decodeJwt(id_token).email, (await provider.userinfo(access_token)).body.email],
    ['openid', undefined, undefined],
  )
  t.strictSame([(await renew()).scope, (await renew('unknown')).scope], ['openid email', 'openid email'])
})
