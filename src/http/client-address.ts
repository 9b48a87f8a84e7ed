import { isIP } from 'node:net'
import { normalizeIP } from '@fastify/rate-limit'
import type { FastifyRequest } from 'fastify'
import type { Config } from '../config/config.js'

/** "[IPv6]:port" or "IPv4:port". */
const WITH_PORT = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/

const warned = new WeakSet<object>()

/** Always an address, since it goes into keys and logs, and a relay may pass on any text. */
export function clientAddress(request: FastifyRequest): string {
  // Some proxies add the port, which would give each connection a limit of its own.
  const named = (request.ip ?? '').replace(WITH_PORT, '$1$2')
  const address = isIP(named) ? named : (request.socket.remoteAddress ?? '0.0.0.0')
  return address.replace(/%.*/, '')
}

/** What a limit counts by. An IPv6 client has a whole /64 to itself, so that is one address. */
export function clientNetwork(config: Pick<Config, 'trustProxy'>, request: FastifyRequest): string {
  const address = clientAddress(request)
  if (config.trustProxy.length === 0 && request.headers['x-forwarded-for'] && !warned.has(config)) {
    warned.add(config)
    request.server.log.warn(
      { address },
      'X-Forwarded-For arrived and TRUST_PROXY is unset, so all users behind that proxy share one rate limit. If the address is your proxy, put it in TRUST_PROXY.',
    )
  }
  return normalizeIP(address)
}
