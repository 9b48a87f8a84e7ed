// Where browsers are sent. Every answer lies under one of the configured base URLs.

import { parseUrl } from '../../util/text.js'
import type { Addresses } from './origins.js'
import { baseOf } from './origins.js'

/** Checks the URL as parsed, and gives that whole form, so that the browser cannot read it another way. */
export function allowedRedirect(
  { bases }: Addresses,
  target: string | null,
  page?: string,
): string | undefined {
  const url = target ? parseUrl(target, page) : null
  // The origin alone would also pass blob: URLs and those with a user part.
  return url && bases.has(url.origin) && url.href.startsWith(`${url.origin}/`) ? url.href : undefined
}

/** One of our routes on this URL's origin. */
export function routeNear({ bases }: Addresses, url: string, name: string): string {
  const { origin } = new URL(url)
  return `${baseOf(bases.get(origin) ?? [], url) ?? origin}/auth/nostr/${name}`
}

/** Whether visitors to this URL sign in at PUBLIC_URL, and not on its own origin. */
export function usesSingleSignOn({ singleSignOn, publicOrigin }: Addresses, url: string): boolean {
  return singleSignOn && new URL(url).origin !== publicOrigin
}

/** Where a visitor to `url` begins a sign-in that ends at `target`. */
export function signInUrl(addresses: Addresses, url: string, target = url): string {
  const route = routeNear(addresses, url, usesSingleSignOn(addresses, url) ? 'sso-start' : 'login')
  return `${route}?redirect=${encodeURIComponent(target)}`
}
