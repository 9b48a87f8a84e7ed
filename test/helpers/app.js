import { generateKeyPairSync } from 'node:crypto'
import { pino } from 'pino'
import { loadConfig } from '../../dist/config/config.js'

import { createService } from '../../dist/service.js'
import { LOGIN, signEvent } from './events.js'
import { FOR_BROWSERS } from './made-up-language.js'
import { assertDocumented } from './openapi.js'
import { startRedis } from './redis.js'
import { API_KEY, sessionCalls } from './session-calls.js'
import { needs, scratch } from './system.js'

export const BASE = 'http://localhost:8098'

export function newPem(type = 'ec', options = { namedCurve: 'P-256' }) {
  return generateKeyPairSync(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' })
}

export function fakeClock(now = Date.UTC(2030, 0, 1)) {
  return Object.assign(() => now, {
    seconds: () => Math.floor(now / 1000),
    advance: (seconds) => (now += seconds * 1000),
  })
}

export function memoryLog() {
  const lines = []
  return { lines, log: pino({ level: 'debug' }, { write: (line) => lines.push(JSON.parse(line)) }) }
}

/** The whole service in this process, on a clock that the test moves. */
export async function startApp(t, env = {}, clock = fakeClock()) {
  const config = loadConfig({
    TOKEN_ALG: 'ES256',
    API_KEYS: API_KEY,
    DATA_DIR: scratch(t),
    ...FOR_BROWSERS,
    ...env,
  })
  const { lines, log } = memoryLog()
  const app = await createService(config, clock, log)
  t.teardown(() => app.close())

  async function send(method, url, options = {}) {
    const response = await app.inject({ method, url, ...options })
    const isJson = response.body && response.headers['content-type']?.includes('json')
    const body = isJson ? response.json() : response.body
    const answer = { status: response.statusCode, headers: response.headers, body }
    assertDocumented(method, url, answer)
    return { ...answer, outcome: body.error ?? (answer.status < 400 ? 'ok' : answer.status) }
  }
  const sign = (options) => signEvent({ url: config.publicUrl + LOGIN, now: clock(), ...options })
  const post = (event, options) => send('POST', LOGIN, { payload: { event }, ...options })
  const calls = sessionCalls((method, url, headers, payload) => send(method, url, { headers, payload }))
  return {
    ...calls,
    app,
    config,
    clock,
    logs: lines,
    send,
    sign,
    post,
    login: (options) => post(sign(options)),
  }
}

/** Declares a test once for each store. Its body gets a startApp that is bound to that store. */
export function testOnBothStores(parent, name, body) {
  parent.test(`${name} (memory)`, (t) => body(t, (env) => startApp(t, env)))
  if (process.env.QUICK) return
  parent.test(`${name} (Redis)`, needs('redis-server'), async (t) => {
    const redis = await startRedis(t)
    await body(t, (env) => startApp(t, { REDIS_URL: redis.url, ...env }))
  })
}
