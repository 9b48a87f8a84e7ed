import rateLimit, { type FastifyRateLimitStore, normalizeIP } from '@fastify/rate-limit'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Parts } from '../auth/parts.js'
import { Refusal } from '../errors.js'
import { clientAddress } from './request.js'

export type Limit = (request: FastifyRequest) => Promise<void>

export interface Limits {
  loginsByAddress: Limit
  loginsByPubkey: Limit
  tokensByAddress: Limit
  codesByPubkey: Limit
}

export async function createLimits(
  app: FastifyInstance,
  { config, store }: Pick<Parts, 'config' | 'store'>,
): Promise<Limits> {
  const timeWindow = config.rateLimitWindow * 1000

  // The plugin's own memory store forgets live counters when it is full, and ours fails closed.
  class Counters implements FastifyRateLimitStore {
    incr(key: string, done: Parameters<FastifyRateLimitStore['incr']>[1]): void {
      store
        .count(key, timeWindow)
        .then(({ count, resetsIn }) => done(null, { current: count, ttl: resetsIn }), done)
    }
    child(): FastifyRateLimitStore {
      return this
    }
  }
  await app.register(rateLimit, { global: false, store: Counters, timeWindow })

  function limit(max: number, what: string, keyGenerator: (request: FastifyRequest) => string): Limit {
    if (max === 0) return async () => {}
    const count = app.createRateLimit({ max, keyGenerator })
    return async (request) => {
      const result = await count(request)
      // isAllowed only means "on the allow list".
      if (result.isAllowed || !result.isExceeded) return
      const retryAfter = Math.max(1, result.ttlInSeconds)
      throw new Refusal('rate_limited', `Too many ${what}. Try again in ${retryAfter} s.`, { retryAfter })
    }
  }

  let mayWarn = config.trustProxy.length === 0

  // An IPv6 client has a whole /64 to itself, which normalizeIP counts as one address.
  function network(request: FastifyRequest): string {
    if (mayWarn && request.headers['x-forwarded-for']) {
      mayWarn = false
      app.log.warn(
        { address: clientAddress(request) },
        'X-Forwarded-For arrived and TRUST_PROXY is unset, so all users behind that proxy share one rate limit. If the address is your proxy, put it in TRUST_PROXY.',
      )
    }
    return normalizeIP(clientAddress(request))
  }
  return {
    loginsByAddress: limit(
      config.rateLimitIp,
      'logins from this address',
      (request) => `ip:${network(request)}`,
    ),
    tokensByAddress: limit(
      config.rateLimitIp,
      'token requests from this address',
      (request) => `token:${network(request)}`,
    ),
    // Far above what a person does, even with many apps that renew their sign-ins silently.
    codesByPubkey: limit(
      config.rateLimitPubkey && Math.max(300, config.rateLimitPubkey * 10),
      'sign-ins to apps by this key',
      (request) => `code:${request.pubkey}`,
    ),
    loginsByPubkey: limit(
      config.rateLimitPubkey,
      'logins by this key',
      (request) => `pubkey:${request.pubkey}`,
    ),
  }
}
