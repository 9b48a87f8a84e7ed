import { BlockList, isIP } from 'node:net'
import { normalizeIP } from '@fastify/rate-limit'
import type { FastifyRequest } from 'fastify'
import type { CoreConfig } from '../config/config.js'

/** "[IPv6]:port" or "IPv4:port". */
const WITH_PORT = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/

const warned = new WeakSet<object>()

const PRIVATE_RANGES = new BlockList()
for (const range of ['127.0.0.0/8', '10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '::1/128', 'fc00::/7']) {
  const [start = '', bits] = range.split('/')
  PRIVATE_RANGES.addSubnet(start, Number(bits), familyOf(start))
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4'
}

type ProxySettings = Pick<CoreConfig, 'trustProxy' | 'publicUrl'>

/** Fastify's `trustProxy`. The service speaks no TLS, so an https PUBLIC_URL means that one proxy stands before it. */
export function trustedProxies({
  trustProxy,
  publicUrl,
}: ProxySettings): string[] | false | ((address: string | undefined, hop: number) => boolean) {
  if (trustProxy) return trustProxy.length > 0 && [...trustProxy]
  if (!publicUrl.startsWith('https:')) return false
  return (address = '', hop) => hop === 0 && PRIVATE_RANGES.check(address, familyOf(address))
}

/** Always an address, since it goes into keys and logs, and a relay may pass on any text. */
export function clientAddress(request: FastifyRequest): string {
  // Some proxies add the port, which would give each connection a limit of its own.
  const named = (request.ip ?? '').replace(WITH_PORT, '$1$2')
  const address = isIP(named) ? named : (request.socket.remoteAddress ?? '0.0.0.0')
  return address.replace(/%.*/, '')
}

/** What a limit counts by. An IPv6 client has a whole /64 to itself, so that is one address. */
export function clientNetwork(config: ProxySettings, request: FastifyRequest): string {
  const address = clientAddress(request)
  const isHeaderIgnored = request.headers['x-forwarded-for'] && (request.ips?.length ?? 1) === 1
  if (isHeaderIgnored && !config.trustProxy && !warned.has(config)) {
    warned.add(config)
    request.server.log.warn(
      { address },
      'X-Forwarded-For arrived and TRUST_PROXY is unset, so all users behind that proxy share one rate limit. If the address is your proxy, put it in TRUST_PROXY.',
    )
  }
  return normalizeIP(address)
}
