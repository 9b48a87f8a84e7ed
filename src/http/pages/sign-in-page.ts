import type { FastifyReply } from 'fastify'
import type { Config } from '../../config/config.js'
import { BUNDLE } from './bundle.js'
import { escapeHtml, pageHeaders } from './html.js'

const HEADERS = pageHeaders(
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  // A bunker link names its own relays.
  "connect-src 'self' wss: ws:",
  "form-action 'none'",
)

/** With `app`, it stands in for a route that needs a sign-in for that app, and asks for that route again after it. */
export function sendSignInPage(
  reply: FastifyReply,
  config: Pick<Config, 'appName' | 'nip46Relays' | 'sessionTtl' | 'publicUrl' | 'profileRelays'>,
  app?: string,
): FastifyReply {
  const values: Record<string, string> = {
    NAME: app ?? config.appName ?? '',
    HOME: app === undefined ? '' : `${config.publicUrl}/auth/nostr/`,
    RELAYS: config.nip46Relays.join(' '),
    PROFILES: String(config.profileRelays.length > 0),
    SESSIONS: String(config.sessionTtl > 0),
  }
  const page = BUNDLE.get('page.html')?.replace(/%([A-Z]+)%/g, (_match, name: string) =>
    escapeHtml(values[name] ?? ''),
  )
  return reply.headers(HEADERS).send(page)
}
