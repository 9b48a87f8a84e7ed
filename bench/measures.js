import { setTimeout as sleep } from 'node:timers/promises'
import { httpRequest, onConnections, throughput } from './load.js'
import { logins } from './subjects.js'

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)]

/** Each subject gets about 3 s to warm up, then is timed for about 6 s. */
export async function measureLogins({ port, megabytes, cpuTime }) {
  let rate = await throughput(port, logins(port, 500))
  rate = await throughput(port, logins(port, Math.round(rate * 3)))
  const requests = logins(port, Math.round(rate * 6))
  const before = cpuTime()
  rate = await throughput(port, requests)
  const after = cpuTime()
  const [loopTime, allTime] = ['loop', 'all'].map((part) => (after[part] - before[part]) / requests.length)
  return { rate, loopTime, allTime, memory: megabytes('VmHWM') }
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

export async function measureSessions({ port, redis }) {
  const count = 5000
  const commands = async () =>
    [...(await redis.call('info', 'commandstats')).matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g)].reduce(
      (sum, [, calls]) => sum + Number(calls),
      0,
    )
  const answers = []
  const requests = logins(port, count)
  const before = await commands()
  await throughput(port, requests, (body) => answers.push(JSON.parse(body)))
  const roundTrips = ((await commands()) - before) / count

  const keys = await redis.call('keys', `*sessions:{${answers[0].pubkey}}*`)
  const bytes = async () =>
    (await Promise.all(keys.map((key) => redis.call('memory', 'usage', key)))).reduce((a, b) => a + b)
  const newBytes = await bytes()

  const forwarded = { 'x-forwarded-proto': 'http', 'x-forwarded-host': `localhost:${port}` }
  const checks = answers.map(({ access_token }) =>
    httpRequest('GET', '/auth/nostr/check', { ...forwarded, authorization: `Bearer ${access_token}` }),
  )
  const refreshes = answers.map(({ refresh_token }) =>
    httpRequest('POST', '/auth/nostr/token', {}, `grant_type=refresh_token&refresh_token=${refresh_token}`),
  )
  const check = await throughput(port, [...checks, ...checks, ...checks])
  const refresh = await throughput(port, refreshes)
  return { roundTrips, newBytes, refreshedBytes: await bytes(), check, refresh }
}

/** Resident megabytes after 10,000 logins, and after ten times as many. */
export async function measureGrowth({ port, megabytes }) {
  const resident = []
  for (let batch = 0; batch < 10; batch++) {
    await throughput(port, logins(port, 10_000))
    resident.push(megabytes('VmRSS'))
  }
  return resident
}
