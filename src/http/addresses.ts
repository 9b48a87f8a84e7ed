// Where browsers are sent. Every answer lies under one of the configured base URLs.

import type { Config } from '../config/config.js'
import { parseUrl } from '../text.js'

export const LOGIN_PATH = '/auth/nostr/login'

export type Addresses = Pick<Config, 'baseUrls' | 'origins' | 'publicOrigin' | 'singleSignOn'>

/** Judges the URL as parsed, and gives that whole form, so that the browser cannot read it another way. */
export function allowedRedirect(
  { origins }: Addresses,
  target: string | null,
  page?: string,
): string | undefined {
  const url = target ? parseUrl(target, page) : null
  // Not url.origin, which also passes blob: URLs and those with a user part.
  return origins.some((origin) => url?.href.startsWith(`${origin}/`)) ? url?.href : undefined
}

/** One of our routes on this URL's origin: under the base URL that it lies deepest in, or else the first. */
export function routeNear({ baseUrls }: Addresses, url: string, name: string): string {
  const { origin } = new URL(url)
  const bases = baseUrls.filter((base) => `${base}/`.startsWith(`${origin}/`))
  const [deepest] = bases.filter((base) => url.startsWith(`${base}/`)).sort((a, b) => b.length - a.length)
  return `${deepest ?? bases[0]}/auth/nostr/${name}`
}

/** Whether visitors to this URL sign in at PUBLIC_URL, and not on its own origin. */
export function usesSingleSignOn({ singleSignOn, publicOrigin }: Addresses, url: string): boolean {
  return singleSignOn && new URL(url).origin !== publicOrigin
}

/** Where a visitor to `url` begins a sign-in that ends at `target`. */
export function signInUrl(config: Addresses, url: string, target = url): string {
  const route = routeNear(config, url, usesSingleSignOn(config, url) ? 'sso-start' : 'login')
  return `${route}?redirect=${encodeURIComponent(target)}`
}
