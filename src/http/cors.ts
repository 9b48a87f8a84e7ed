import cors from '@fastify/cors'
import type { FastifyInstance } from 'fastify'
import type { Parts } from '../auth/parts.js'

const PUBLIC_CLIENT_ROUTE = /^\/auth\/nostr\/(token|userinfo|revoke)(\?|$)/

export async function allowOrigins(app: FastifyInstance, { config, clients }: Parts): Promise<void> {
  const usual = {
    origin: [...config.origins, ...config.corsOrigins],
    exposedHeaders: ['Retry-After', 'WWW-Authenticate', 'X-Request-Id'],
    maxAge: 600,
    // The strict mode's refusal is not JSON.
    strictPreflight: false,
  }
  await app.register(cors, {
    delegator({ url, headers: { origin } }, done) {
      const isClient = origin && PUBLIC_CLIENT_ROUTE.test(url) && clients.hasPublicOrigin(origin)
      done(null, isClient ? { ...usual, origin: [origin] } : usual)
    },
  })
}
