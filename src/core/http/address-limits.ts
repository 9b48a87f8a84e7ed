import rateLimit, { type FastifyRateLimitStore } from '@fastify/rate-limit'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import type { CoreConfig } from '../config/config.js'
import type { Core } from '../core.js'
import { COUNTER_BYTES, type Count } from '../store/store.js'
import { clientNetwork } from './client-address.js'
import { tooMany } from './key-limits.js'

const MAX_KEPT_HERE = 10_000

/** How many requests of one kind an address may make in a window. */
export interface AddressLimit {
  /** Part of the counter's key in the store. */
  name: string
  what: string
  /** By default it is RATE_LIMIT_IP. */
  max?(config: CoreConfig): number
}

export const LOGINS: AddressLimit = { name: 'ip', what: 'logins' }
export const TOKEN_REQUESTS: AddressLimit = { name: 'token', what: 'token requests' }

/** Adds `request.countAddress`. A route calls that itself, since some learn only from the body who is exempt. */
export async function addAddressLimits(app: FastifyInstance, parts: Core): Promise<void> {
  const { config } = parts
  await app.register(rateLimit, {
    global: false,
    store: countersOn(parts),
    timeWindow: config.rateLimitWindow * 1000,
  })
  const limiters = new Map<AddressLimit, ReturnType<typeof app.createRateLimit>>()
  app.decorateRequest('countAddress', async function (this: FastifyRequest, limit: AddressLimit) {
    if (config.rateLimitIp === 0) return
    const limiter =
      limiters.get(limit) ??
      app.createRateLimit({
        max: limit.max?.(config) ?? config.rateLimitIp,
        keyGenerator: (request) => `${limit.name}:${clientNetwork(config, request)}`,
      })
    limiters.set(limit, limiter)
    const result = await limiter(this)
    if (!result.isAllowed && result.isExceeded) throw tooMany(`${limit.what} from this address`, result.ttl)
  })
}

/** Nobody knows yet whose request it is. So when the store has no room to spare, this process counts by itself. */
function countersOn({ store, clock }: Core): new () => FastifyRateLimitStore {
  const keptHere = new LRUCache<string, { count: number; endsAt: number }>({ max: MAX_KEPT_HERE })
  async function count(key: string, window: number): Promise<Count> {
    if (await store.takeSpareRoom(COUNTER_BYTES)) return store.count(key, window)
    const known = keptHere.get(key)
    const counter = known && known.endsAt > clock() ? known : { count: 0, endsAt: clock() + window }
    keptHere.set(key, counter)
    return { count: ++counter.count, resetsIn: counter.endsAt - clock() }
  }
  return class implements FastifyRateLimitStore {
    incr: FastifyRateLimitStore['incr'] = (key, done, window) => {
      count(key, window).then(({ count, resetsIn }) => done(null, { current: count, ttl: resetsIn }), done)
    }
    child = (): FastifyRateLimitStore => this
  }
}
