import type { FastifyRequest } from 'fastify'
import { Refusal } from '../../errors.js'
import { type Addresses, routeNear, signInUrl } from '../../http/addresses.js'
import { parseUrl, quote } from '../../text.js'

/** nginx fails on an answer whose headers pass 4 KiB. */
const MAX_LOCATION = 3000

/** The origin of the request that a proxy is asking about. Refuses one that is not configured. */
export function originalOrigin({ origins }: Addresses, { headers }: FastifyRequest): string {
  // Traefik says ws or wss for a WebSocket.
  const scheme = String(headers['x-forwarded-proto'] ?? '').replace(/^ws/i, 'http')
  const named = `${scheme}://${headers['x-forwarded-host'] ?? ''}`
  if (origins.includes(named)) return named
  const origin = /^https?:\/\/[\w.:[\]-]+$/i.test(named) ? parseUrl(named)?.origin : undefined
  if (origin && origins.includes(origin)) return origin
  throw new Refusal(
    'access_denied',
    `The proxy's X-Forwarded-Proto and X-Forwarded-Host name ${quote(named)}, which is not in PUBLIC_URL or APP_URLS.`,
  )
}

/** The path and query, if the proxy states them. */
export function originalUri({ headers }: FastifyRequest): string | undefined {
  // Node reads header bytes as Latin-1, and a proxy may pass on a path in raw UTF-8.
  const uri = Buffer.from(String(headers['x-forwarded-uri'] ?? ''), 'latin1').toString()
  return uri.startsWith('/') ? uri : undefined
}

export function routesAtApp(config: Addresses, request: FastifyRequest): string {
  try {
    return routeNear(config, originalOrigin(config, request) + (originalUri(request) ?? '/'), '')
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
export function wayToSignIn(config: Addresses, request: FastifyRequest, origin: string): WayToSignIn {
  const original = origin + (originalUri(request) ?? '/')
  const url = signInUrl(config, original)
  if (url.length <= MAX_LOCATION) return { location: url, link: url, isCut: false }
  return {
    location: signInUrl(config, original, `${origin}/`),
    link: signInUrl(config, original, routeNear(config, original, 'return')),
    isCut: true,
  }
}
