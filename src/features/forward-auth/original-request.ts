import type { FastifyRequest } from 'fastify'
import { routeNear, signInUrl } from '../../access/apps/addresses.js'
import type { Addresses } from '../../access/apps/origins.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { parseUrl, quote } from '../../util/text.js'

/** nginx fails on an answer whose headers pass 4 KiB. */
const MAX_LOCATION = 3000

/** The origin of the request that a proxy is asking about. Refuses one that is not configured. */
export function originalOrigin({ bases }: Addresses, { headers }: FastifyRequest): string {
  // Traefik says ws or wss for a WebSocket.
  const scheme = String(headers['x-forwarded-proto'] ?? '').replace(/^ws/i, 'http')
  const named = `${scheme}://${headers['x-forwarded-host'] ?? ''}`
  if (bases.has(named)) return named
  const origin = /^https?:\/\/[\w.:[\]-]+$/i.test(named) ? parseUrl(named)?.origin : undefined
  if (origin && bases.has(origin)) return origin
  throw new Refusal(
    'access_denied',
    t(
      'The proxy\'s X-Forwarded-Proto and X-Forwarded-Host name {named}, which is not PUBLIC_URL, and not in APP_URLS or "apps".',
      { named: quote(named) },
    ),
  )
}

/** The path and query, if the proxy states them. */
export function originalUri({ headers }: FastifyRequest): string | undefined {
  // Node reads header bytes as Latin-1, and a proxy may pass on a path in raw UTF-8.
  const uri = Buffer.from(String(headers['x-forwarded-uri'] ?? ''), 'latin1').toString()
  return uri.startsWith('/') ? uri : undefined
}

export function routesAtApp(addresses: Addresses, request: FastifyRequest): string {
  try {
    return routeNear(addresses, originalOrigin(addresses, request) + (originalUri(request) ?? '/'), '')
  } catch {
    // The page is the one that says that the origin is not configured.
    return '/auth/nostr/'
  }
}

export interface WayToSignIn {
  /** For a Location header. */
  location: string
  /** For a page, which can carry more. */
  link: string
  isCut: boolean
}

/** The start of a sign-in on that origin, set to come back to the original URL. */
export function wayToSignIn(addresses: Addresses, request: FastifyRequest, origin: string): WayToSignIn {
  const original = origin + (originalUri(request) ?? '/')
  const url = signInUrl(addresses, original)
  if (url.length <= MAX_LOCATION) return { location: url, link: url, isCut: false }
  return {
    location: signInUrl(addresses, original, `${origin}/`),
    link: signInUrl(addresses, original, routeNear(addresses, original, 'return')),
    isCut: true,
  }
}
