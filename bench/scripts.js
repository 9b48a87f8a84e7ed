// The ways in that need no browser.
import { check } from './checks.js'
import { inTurns, rateOf } from './load.js'
import { operate } from './roster.js'
import { logins, pubkeyOf, signedHeader } from './subjects.js'

/** A load of checks, with one token for each key. */
export async function byPersonalToken({ port }, keys) {
  const app = `http://localhost:${port}`
  const made = await Promise.all(
    keys.map((key) => operate(port, 'POST', `users/${pubkeyOf(key)}/tokens`, { app, name: 'a' })),
  )
  return [port, made.map(({ token }) => check(app, { 'x-personal-token': token }))]
}

/** Signed requests and logins a second, in each round. */
export async function measureSignedRequests({ port }, rounds) {
  const origin = `http://localhost:${port}`
  const signed = () =>
    check(origin, { ...signedHeader(`${origin}/`, 'GET'), 'x-forwarded-method': 'GET' }, 'check-signed')
  const runs = {
    signed: () => rateOf(port, Array.from({ length: 400 }, signed)),
    logins: () => rateOf(port, logins(port, 400)),
  }
  const samples = []
  while (samples.length < rounds) samples.push(await inTurns(runs, 2))
  return { signed: samples.map(({ signed }) => signed), logins: samples.map(({ logins }) => logins) }
}
