// What backends cause: verify, introspect, exchanges and refreshes, and calls to the token hook.

import { createServer } from 'node:net'
import { newWebhookSecret } from '../test/helpers/hook.js'
import { basic, EXCHANGE, SECRET, yamlFile } from '../test/helpers/provider.js'
import { API_KEY, bearer } from '../test/helpers/session-calls.js'
import { freePort } from '../test/helpers/system.js'
import { bodyOf, cycle, httpRequest, onConnections, rateOf, slowestAnswer, steadyRate } from './load.js'
import { logins, signedHeader } from './subjects.js'

const SIGNED_URL = 'https://api.example/notes'
const USERS = 2000

export const backendSettings = (scope) => ({
  API_KEYS: API_KEY,
  TOKEN_AUDIENCE: 'api://notes',
  CLIENTS_FILE: yamlFile(scope, {
    clients: { notes: { secret: SECRET, audience: 'api://notes', resources: ['api://billing'] } },
  }),
})

const post = (route, headers, fields) =>
  httpRequest(
    'POST',
    `/auth/nostr/${route}`,
    { 'content-type': 'application/json', ...headers },
    JSON.stringify(fields),
  )

/** By route, a function that measures one turn at this subject. */
export async function backendRuns({ port }) {
  const users = []
  await rateOf(port, logins(port, USERS), async (send, request) => users.push(bodyOf(await send(request))))
  const steady = (requestOf) => {
    const next = cycle(users.map(requestOf))
    return () => steadyRate(port, next, 0.5)
  }
  const signed = () =>
    post('verify', bearer(API_KEY), { ...signedHeader(SIGNED_URL, 'GET'), url: SIGNED_URL, method: 'GET' })
  const refresh = async (send, user) =>
    Object.assign(
      user,
      bodyOf(
        await send(post('token', {}, { grant_type: 'refresh_token', refresh_token: user.refresh_token })),
      ),
    )
  return {
    verify: () => rateOf(port, Array.from({ length: 600 }, signed)),
    introspect: steady(({ access_token: token }) => post('introspect', bearer(API_KEY), { token })),
    exchange: steady(({ access_token: subject_token }) =>
      post('token', basic('notes'), { ...EXCHANGE, subject_token, resource: 'api://billing' }),
    ),
    refresh: () => rateOf(port, users, refresh),
  }
}

/** A hook that shares the cores with the service, so it must cost very little. With `hangs`, it never answers. */
export async function hookSettings(hangs) {
  const body = '{"roles":["paying"],"claims":{"user_id":123456,"plan":"pro"}}'
  const answer = `HTTP/1.1 200 OK\r\ncontent-length: ${body.length}\r\n\r\n${body}`
  const server = createServer({ noDelay: true }, (socket) =>
    socket.on('error', () => {}).on('data', (data) => !hangs && data.at(-1) === 0x7d && socket.write(answer)),
  )
  const port = await freePort()
  server.listen({ port, host: '127.0.0.1', backlog: 2048 })
  return {
    TOKEN_HOOK_URL: `http://127.0.0.1:${port}/`,
    TOKEN_HOOK_SECRET: newWebhookSecret(),
    TOKEN_HOOK_CACHE: '1h',
  }
}

/** 1,500 connections keep logging in. Gives the memory in MiB at three points, and the key set's slowest answer. */
export async function measureHangingHook({ port, megabytes }) {
  const memory = []
  const slowest = await slowestAnswer(port, httpRequest('GET', '/.well-known/jwks.json'), async () => {
    while (memory.length < 3) {
      const requests = logins(port, 7500).values()
      await onConnections(port, 1500, async (send) => {
        for (const request of requests) await send(request, 503)
      })
      memory.push(megabytes('VmRSS'))
    }
  })
  return { memory, slowest }
}
