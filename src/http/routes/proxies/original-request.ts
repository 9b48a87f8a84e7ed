import type { FastifyRequest } from 'fastify'
import { LOGIN_PATH } from '../../../auth/login.js'
import type { Config } from '../../../config/config.js'
import { Refusal } from '../../../errors.js'
import { quote } from '../../../text.js'

export const RETURN_PATH = '/auth/nostr/return'

/** nginx fails on an answer whose headers pass 4 KiB. */
const MAX_LOCATION = 3000

/** The origin of the request that a proxy is asking about. Refuses one that is not configured. */
export function originalOrigin({ origins }: Config, { headers }: FastifyRequest): string {
  // Traefik says ws or wss for a WebSocket.
  const scheme = String(headers['x-forwarded-proto'] ?? '').replace(/^ws/i, 'http')
  const named = `${scheme}://${headers['x-forwarded-host'] ?? ''}`
  if (origins.includes(named)) return named
  const origin = /^https?:\/\/[\w.:[\]-]+$/i.test(named) ? URL.parse(named)?.origin : undefined
  if (origin && origins.includes(origin)) return origin
  throw new Refusal(
    'access_denied',
    `The proxy's X-Forwarded-Proto and X-Forwarded-Host name ${quote(named)}, which is not in PUBLIC_URL or APP_URLS.`,
  )
}

export interface WayToSignIn {
  /** For a Location header. */
  location: string
  /** For a page, which can carry more. */
  link: string
  isCut: boolean
}

/** The sign-in page on that origin, set to come back to the original URL. */
export function wayToSignIn({ baseUrls }: Config, request: FastifyRequest, origin: string): WayToSignIn {
  // Node reads header bytes as Latin-1, and a proxy may pass on a path in raw UTF-8.
  const uri = Buffer.from(String(request.headers['x-forwarded-uri'] ?? ''), 'latin1').toString()
  const original = origin + (uri.startsWith('/') ? uri : '/')
  const base = closestBase(baseUrls, original)
  const leadingTo = (target: string): string => `${base}${LOGIN_PATH}?redirect=${encodeURIComponent(target)}`
  const url = leadingTo(original)
  if (url.length <= MAX_LOCATION) return { location: url, link: url, isCut: false }
  return { location: leadingTo(`${origin}/`), link: leadingTo(base + RETURN_PATH), isCut: true }
}

/** Of the base URLs on this URL's origin, the one that it lies deepest under, or else the first. */
function closestBase(baseUrls: readonly string[], url: string): string | undefined {
  const { origin } = new URL(url)
  const bases = baseUrls.filter((base) => `${base}/`.startsWith(`${origin}/`))
  return bases.filter((base) => url.startsWith(`${base}/`)).sort((a, b) => b.length - a.length)[0] ?? bases[0]
}
