import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import type { FastifyRequest } from 'fastify'

export function acceptsHtml({ headers }: FastifyRequest): boolean {
  return /\btext\/html\b/i.test(headers.accept ?? '')
}

/** The way to the service's routes from the page that answers this request. It holds under a path prefix too. */
export function routesFrom({ url, waysOn }: FastifyRequest): string {
  const depth = url.replace(/\?.*/s, '').split('/').length - 2
  return waysOn?.routes?.() ?? `./${'../'.repeat(Math.max(0, depth))}auth/nostr/`
}

/** Allows one inline script or style in a content security policy. */
export function hashSource(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`
}

/** The headers of a page that may do only what these directives allow. */
export function pageHeaders(...directives: string[]): Record<string, string> {
  return {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': [
      "default-src 'none'",
      ...directives,
      "img-src 'self' data:",
      'font-src data:',
      "base-uri 'none'",
      "frame-ancestors 'none'",
    ].join('; '),
    // Or a proxy such as Cloudflare rewrites what looks like an email address, and adds a script that cannot run.
    'cache-control': 'no-store, no-transform',
    'x-frame-options': 'DENY',
    'referrer-policy': 'same-origin',
  }
}

const FOLDER = new URL('../web/', import.meta.url)

/** The files that scripts/bundle-page.js made, by name. */
export const BUNDLE: ReadonlyMap<string, string> = new Map(
  readdirSync(FOLDER).map((name) => [name, readFileSync(new URL(name, FOLDER), 'utf8')]),
)
