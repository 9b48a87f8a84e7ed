import cors from '@fastify/cors'
import type { FastifyInstance } from 'fastify'
import { LRUCache } from 'lru-cache'
import { quote } from '../../util/text.js'
import type { Core } from '../core.js'

const PUBLIC_CLIENT_ROUTE = /^\/auth\/nostr\/(token|userinfo|revoke)(\?|$)/

const FETCHED_ROUTE = /^\/auth\/nostr\/(login|token|userinfo|revoke|logout|me)(\?|$)/

export async function allowOrigins(app: FastifyInstance, { config, access }: Core): Promise<void> {
  const usual = {
    exposedHeaders: ['Retry-After', 'WWW-Authenticate', 'X-Request-Id'],
    maxAge: 600,
    // The strict mode's refusal is not JSON.
    strictPreflight: false,
  }
  // The browser hides the answer from the page, so the log would otherwise show only that all went well.
  const warned = new LRUCache<string, true>({ max: 100, ttl: 60_000 })
  function warnOf(origin: string): void {
    if (warned.has(origin)) return
    warned.set(origin, true)
    app.log.warn(
      `A page at ${quote(origin)} called the service, and its browser will hide the answer. If that page is yours, add its origin to CORS_ORIGINS.`,
    )
  }

  await app.register(cors, {
    delegator({ url, headers: { origin } }, done) {
      const isClient = origin && PUBLIC_CLIENT_ROUTE.test(url) && access.isClientOrigin(origin)
      const isKnown =
        origin && (isClient || access.origins().has(origin) || config.corsOrigins.includes(origin))
      const others = config.corsOrigins.includes('*') && !isClient ? ['*'] : []
      if (origin && !isKnown && others.length === 0 && FETCHED_ROUTE.test(url)) warnOf(origin.slice(0, 200))
      done(null, Object.assign({ origin: isKnown ? [origin, ...others] : others }, usual))
    },
  })
}
