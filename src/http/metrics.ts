import Fastify, { type FastifyInstance } from 'fastify'
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client'
import { LOGIN_PATH } from '../auth/login.js'
import type { Parts } from '../auth/parts.js'
import { CONNECTION_OPTIONS, listenError } from './server.js'

/** Serves /metrics on a port of its own, until the app closes. Every label comes from a fixed set. */
export async function serveMetrics(app: FastifyInstance, parts: Parts, port: number): Promise<void> {
  const registry = new Registry()
  collectDefaultMetrics({ register: registry })
  measureRequests(app, [registry])
  measureParts(parts, [registry])

  const server = Fastify({ ...CONNECTION_OPTIONS, forceCloseConnections: true })
  server.get('/metrics', async (_request, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  )
  server.setNotFoundHandler((_request, reply) =>
    reply.code(404).send({ error: 'not_found', error_description: 'This port serves only GET /metrics.' }),
  )
  const { host } = parts.config
  await server
    .listen({ host, port })
    .catch((error) => Promise.reject(listenError(error, 'METRICS_PORT', host, port)))
  app.addHook('onClose', () => server.close())
}

function measureRequests(app: FastifyInstance, registers: Registry[]): void {
  const logins = new Counter({
    name: 'nostr_auth_logins_total',
    help: 'Login attempts, by "ok" or the error code.',
    labelNames: ['outcome'],
    registers,
  })
  logins.inc({ outcome: 'ok' }, 0)
  const duration = new Histogram({
    name: 'nostr_auth_request_duration_seconds',
    help: 'Time to answer a request.',
    labelNames: ['method', 'route'],
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5],
    registers,
  })
  app.addHook('onSend', ({ method, routeOptions, refusal }, reply, _payload, done) => {
    // The route's pattern, never the path that was asked for.
    const route = routeOptions.url ?? 'unknown'
    duration.observe({ method, route }, reply.elapsedTime / 1000)
    if (method === 'POST' && route === LOGIN_PATH) logins.inc({ outcome: refusal?.code ?? 'ok' })
    done()
  })
}

function measureParts({ verifier, store, keys, clock }: Parts, registers: Registry[]): void {
  new Gauge({
    name: 'nostr_auth_verify_queue_depth',
    help: 'Signatures that are waiting or being checked.',
    registers,
    collect() {
      this.set(verifier.waiting)
    },
  })
  new Counter({
    name: 'nostr_auth_store_errors_total',
    help: 'Store operations that failed.',
    registers,
    collect() {
      this.reset()
      this.inc(store.failures)
    },
  })
  // Nothing says when a key in SIGNING_KEY was made.
  if (keys.signing().createdAt === undefined) return
  new Gauge({
    name: 'nostr_auth_signing_key_age_seconds',
    help: 'Time since the key that signs was made.',
    registers,
    collect() {
      this.set((clock() - Number(keys.signing().createdAt)) / 1000)
    },
  })
}
