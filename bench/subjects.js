// Starts what is measured, and signs the logins for it.
import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { getEventHash } from 'nostr-tools/pure'
import { signSchnorr, xOnlyPointFromScalar } from 'tiny-secp256k1'
import { LOGIN, nostrHeader } from '../test/helpers/events.js'
import { startRedis } from '../test/helpers/redis.js'
import { CLI } from '../test/helpers/service.js'
import { freePort, ROOT, scratch, start, until } from '../test/helpers/system.js'
import { NO_LIMITS } from '../test/helpers/traffic.js'
import { httpRequest } from './load.js'

export const memoryOf = (pid, field) =>
  new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024

/** Runs `measure` on a new process with a new Redis, and ends both. */
export async function withSubject({ script, cli = CLI, ...env }, measure) {
  const cleanUps = []
  const scope = { teardown: (cleanUp) => cleanUps.unshift(cleanUp) }
  try {
    const redis = await startRedis(scope, { config: join(ROOT, 'docker/redis.conf') })
    const port = env.PORT ?? (await freePort())
    const command = [process.execPath, ...(script ? [join(ROOT, 'bench', script)] : [cli, 'serve'])]
    const { pid, stop } = start(scope, 'sh', ['-c', 'exec "$@" >log', 'sh', ...command], {
      cwd: scratch(scope),
      env: { PORT: port, REDIS_URL: redis.url, ...NO_LIMITS, ...env },
    })
    await until(() => fetch(`http://127.0.0.1:${port}/.well-known/jwks.json`))
    const megabytes = (field) => memoryOf(pid, field)
    const threadTime = (thread) =>
      readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ')[0] / 1e6
    const cpuTime = () => ({
      loop: threadTime(pid),
      all: readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + threadTime(thread), 0),
    })
    return await measure({ scope, port, redis, megabytes, cpuTime, stop })
  } finally {
    for (const cleanUp of cleanUps) await cleanUp()
  }
}

export const pubkeyOf = (key) => Buffer.from(xOnlyPointFromScalar(key)).toString('hex')

/** A forged one has the right id, so it costs a whole signature check. */
export function signedHeader(url, method, key = randomBytes(32), forged = false) {
  const tags = [
    ['u', url],
    ['method', method],
  ]
  const event = {
    kind: 27235,
    pubkey: pubkeyOf(key),
    created_at: Math.floor(Date.now() / 1000),
    tags,
    content: '',
  }
  event.id = getEventHash(event)
  event.sig = Buffer.from(signSchnorr(forged ? key : Buffer.from(event.id, 'hex'), key)).toString('hex')
  return { authorization: nostrHeader(event) }
}

/** Each has its own key. */
export function logins(port, count, { forged, headers, keys, body } = {}) {
  const signed = () => signedHeader(`http://localhost:${port}${LOGIN}`, 'POST', keys?.pop(), forged)
  return Array.from({ length: count }, () => httpRequest('POST', LOGIN, { ...signed(), ...headers }, body))
}
