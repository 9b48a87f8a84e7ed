import { setTimeout as sleep } from 'node:timers/promises'
import { bodyOf, httpRequest, inTurns, onConnections, rateOf } from './load.js'
import { logins } from './subjects.js'

const TURNS = 6

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)]

/** Each subject gets about 3 s to warm up. Then they take 6 turns each, of about a second. */
export async function measureLogins(subjects, isCold = true) {
  const runs = {}
  const sizes = {}
  for (const [name, { port }] of Object.entries(subjects)) {
    const rate = await rateOf(port, logins(port, 500))
    sizes[name] = Math.round(isCold ? await rateOf(port, logins(port, Math.round(rate * 3))) : rate)
    runs[name] = () => rateOf(port, logins(port, sizes[name]))
  }
  const before = Object.values(subjects).map(({ cpuTime }) => cpuTime())
  const rates = await inTurns(runs, TURNS)
  return Object.entries(subjects).map(([name, { cpuTime, megabytes }], index) => {
    const [loopTime, allTime] = ['loop', 'all'].map(
      (part) => (cpuTime()[part] - before[index][part]) / sizes[name] / TURNS,
    )
    return { rate: rates[name], loopTime, allTime, memory: megabytes('VmHWM') }
  })
}

/** The p90 of the key set's delay in milliseconds: idle, and while 100 connections send bad signatures. */
export async function measureFlood({ port }) {
  async function keySetDelay(seconds) {
    const delays = []
    const end = performance.now() + seconds * 1000
    await onConnections(port, 1, async (send) => {
      while (performance.now() < end) {
        const started = performance.now()
        await send(httpRequest('GET', '/.well-known/jwks.json'))
        delays.push(performance.now() - started)
        await sleep(10)
      }
    })
    return percentile(delays, 0.9)
  }
  const idle = await keySetDelay(2)
  const forged = logins(port, 100, { forged: true })
  const end = performance.now() + 5000
  const flood = onConnections(port, forged.length, async (send) => {
    const request = forged.pop()
    while (performance.now() < end) {
      const answer = await send(request, 401)
      if (!answer.includes('signature')) throw new Error(`Refused for another reason: ${answer}`)
    }
  })
  const [flooded] = await Promise.all([sleep(1000).then(() => keySetDelay(4)), flood])
  return { idle, flooded }
}

/** What a key's only session takes in Redis, and refreshes a second. */
export async function measureRefreshes({ port, redis }) {
  const answers = []
  await rateOf(port, logins(port, 5000), async (send, request) => answers.push(bodyOf(await send(request))))
  const keys = await redis.call('keys', `*sessions:{${answers[0].pubkey}}*`)
  const bytes = async () =>
    (await Promise.all(keys.map((key) => redis.call('memory', 'usage', key)))).reduce((a, b) => a + b)
  const newBytes = await bytes()
  const refreshes = answers.map(({ refresh_token }) =>
    httpRequest('POST', '/auth/nostr/token', {}, `grant_type=refresh_token&refresh_token=${refresh_token}`),
  )
  return { newBytes, rate: await rateOf(port, refreshes), refreshedBytes: await bytes() }
}

/** Logins a second, when every eighth has a bad signature. */
export function rateWithForgeries({ port }) {
  const requests = Array.from({ length: 800 }, (_, index) => [
    logins(port, 1, { forged: index % 8 === 0 })[0],
    index % 8 === 0 ? 401 : 200,
  ])
  return rateOf(port, requests, (send, [request, status]) => send(request, status))
}

/** Logins a second, one at a time. */
export async function rateAlone({ port }) {
  const requests = logins(port, 150)
  const seconds = await onConnections(port, 1, async (send) => {
    for (const request of requests) await send(request)
  })
  return requests.length / seconds
}
