import rateLimit, { type FastifyRateLimitStore } from '@fastify/rate-limit'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import type { Parts } from '../../parts.js'
import type { Config } from '../config/config.js'
import { COUNTER_BYTES, type Count } from '../store/store.js'
import { clientNetwork } from './client-address.js'
import { codesPerApp, tooMany } from './key-limits.js'

const MAX_KEPT_HERE = 10_000

/** By the name that each has in the store. */
const KINDS = {
  ip: { what: 'logins from this address', max: (config) => config.rateLimitIp },
  token: { what: 'token requests from this address', max: (config) => config.rateLimitIp },
  signed: { what: 'signed requests from this address', max: (config) => config.rateLimitIp },
  passkey: {
    what: 'requests for passkeys and invitations from this address',
    max: (config) => config.rateLimitIp,
  },
  // A room full of people may join from one address, with three requests each.
  invited: {
    what: 'requests with an invitation from this address',
    max: (config) => 10 * config.rateLimitIp,
  },
  // More than the prompts that can be asked for, so that nobody is refused after their device has made a passkey.
  'new-passkey': { what: 'new passkeys from this address', max: (config) => 20 * config.rateLimitIp },
  // Twice what one app may ask for, so that one app's redirect loop leaves the others room.
  'code-ip': {
    what: 'sign-ins to apps from this address',
    max: (config) => 2 * Math.max(config.rateLimitIp, codesPerApp(config)),
  },
} satisfies Record<string, { what: string; max(config: Config): number }>

export type AddressLimit = keyof typeof KINDS

/** Adds `request.countAddress`. A route calls that itself, since some learn only from the body who is exempt. */
export async function addAddressLimits(app: FastifyInstance, parts: Parts): Promise<void> {
  const { config } = parts
  await app.register(rateLimit, {
    global: false,
    store: countersOn(parts),
    timeWindow: config.rateLimitWindow * 1000,
  })
  const limiters = new Map(
    Object.entries(KINDS).map(([kind, { max }]) => {
      const keyGenerator = (request: FastifyRequest): string => `${kind}:${clientNetwork(config, request)}`
      const allowList = config.rateLimitIp === 0 ? () => true : undefined
      return [kind, app.createRateLimit({ max: max(config), keyGenerator, allowList })]
    }),
  )
  app.decorateRequest('countAddress', async function (this: FastifyRequest, kind: AddressLimit) {
    const result = await limiters.get(kind)?.(this)
    if (result?.isAllowed === false && result.isExceeded) throw tooMany(KINDS[kind].what, result.ttl)
  })
}

/** Nobody knows yet whose request it is. So when the store has no room to spare, this process counts by itself. */
function countersOn({ store, clock }: Parts): new () => FastifyRateLimitStore {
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
