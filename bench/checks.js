// Measures what signed-in users cause: checks, and sign-ins to apps.

import { form, REQUEST, SECRET } from '../test/helpers/provider.js'
import { bodyOf, cookieOf, cycle, httpRequest, inTurns, locationOf, rateOf, steadyRate } from './load.js'
import { logins, withSubject } from './subjects.js'

export const APP = 'http://app.localhost'
export const USERS = 500
export const get = (path, cookie = '') => httpRequest('GET', path, { cookie })

export function check(origin, headers, route = 'check') {
  const forwarded = {
    'x-forwarded-proto': 'http',
    'x-forwarded-host': new URL(origin).host,
    'x-forwarded-uri': '/',
  }
  return httpRequest('GET', `/auth/nostr/${route}`, {
    ...forwarded,
    'x-refuse-identity-headers': 'on',
    ...headers,
  })
}

/** In batches, since an event is good for a minute. */
export async function signIn(port, count, keys) {
  const origin = `http://localhost:${port}`
  const users = []
  while (users.length < count) {
    const requests = logins(port, Math.min(5000, count - users.length), { headers: { origin }, keys })
    await rateOf(port, requests, async (send, request) => {
      const answer = await send(request)
      const cookie = cookieOf(answer)
      const authorization = `Bearer ${bodyOf(answer).access_token}`
      users.push({ cookie, byCookie: check(origin, { cookie }), byToken: check(origin, { authorization }) })
    })
  }
  return users
}

async function handOver(send, user) {
  const follow = (answer, cookie) =>
    send(get(locationOf(answer).pathname + locationOf(answer).search, cookie), 303)
  const started = await send(get(`/auth/nostr/sso-start?redirect=${APP}/`), 303)
  const finished = await follow(await follow(started, user.cookie), cookieOf(started))
  user.byAppCookie = check(APP, { cookie: cookieOf(finished) })
}

/** Requests a second for each `[port, requests, status]`, in each round. */
export async function inRounds(loads, rounds) {
  const runs = {}
  for (const [name, [port, requests, status]] of Object.entries(loads)) {
    // Every request once, so that no round is the first to see a token.
    await rateOf(port, requests, (send, request) => send(request, status))
    const next = cycle(requests)
    runs[name] = () => steadyRate(port, next, 0.4, status)
  }
  // The first round warms up.
  await inTurns(runs, 8)
  const samples = []
  while (samples.length < rounds) samples.push(await inTurns(runs, 8))
  return Object.fromEntries(Object.keys(loads).map((name) => [name, samples.map((sample) => sample[name])]))
}

/** The bare route gets the same requests as the cookie. */
export async function measureChecks(
  { port },
  rounds,
  { count = USERS, keys, kinds = ['byCookie', 'byToken'] } = {},
) {
  const users = await signIn(port, count, keys)
  if (kinds.includes('byAppCookie')) await rateOf(port, users, handOver)
  const requestsOf = (kind) => users.map((user) => user[kind])
  const ours = Object.fromEntries(kinds.map((kind) => [kind, [port, requestsOf(kind)]]))
  return withSubject({ script: 'bare.js' }, (bare) =>
    inRounds({ bare: [bare.port, requestsOf('byCookie')], ...ours }, rounds),
  )
}

/** Checks by cookie at each of these subjects, in turns. `keys` are those of the users who sign in. */
export async function compareChecks(subjects, rounds, { keys, count = USERS, more, isAtApp } = {}) {
  const loads = { ...more }
  for (const [name, { port }] of Object.entries(subjects)) {
    const users = await signIn(port, count, keys && [...keys])
    if (isAtApp) await rateOf(port, users, handOver)
    loads[name] = [port, users.map((user) => user.byAppCookie ?? user.byCookie)]
  }
  return inRounds(loads, rounds)
}

/** Whole OpenID Connect sign-ins a second: login, authorize, the code and userinfo. */
export async function measureSignIns({ port }) {
  async function signInToClient(send, login) {
    const cookie = cookieOf(await send(login))
    const back = await send(
      get(`/auth/nostr/authorize?${form({ ...REQUEST, scope: 'openid profile email' })}`, cookie),
      303,
    )
    const code = locationOf(back).searchParams.get('code')
    const body = form({ ...REQUEST, grant_type: 'authorization_code', code, client_secret: SECRET })
    const { access_token } = bodyOf(await send(httpRequest('POST', '/auth/nostr/token', {}, body)))
    await send(httpRequest('GET', '/auth/nostr/userinfo', { authorization: `Bearer ${access_token}` }))
  }
  const run = (count) =>
    rateOf(port, logins(port, count, { headers: { origin: `http://localhost:${port}` } }), signInToClient)
  await run(1000)
  return run(3000)
}

/** At 10,000 sessions and at 100,000, with every one of them in use. */
export async function measureScale({ port, redis, megabytes }, isInRedis) {
  let users = []
  const rows = []
  for (const count of [10_000, 100_000]) {
    users = users.concat(await signIn(port, count - users.length))
    const row = { count }
    for (const kind of ['byCookie', 'byToken']) {
      const requests = users.map((user) => user[kind])
      await rateOf(port, requests)
      row[kind] = await steadyRate(port, cycle(requests), 6)
    }
    const inRedis = isInRedis
      ? /used_memory:(\d+)/.exec(await redis.call('info', 'memory'))[1] / 2 ** 20
      : undefined
    rows.push({ ...row, peak: megabytes('VmHWM'), inRedis })
  }
  return rows
}
