import type { FastifyReply } from 'fastify'
import type { Config } from '../../config/config.js'
import type { PageSettings } from '../../ui/parts.js'
import { pageHeaders } from './html.js'
import { renderDocument } from './layout.js'

const HEADERS = pageHeaders(
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  // A bunker link names its own relays.
  "connect-src 'self' wss: ws:",
  "form-action 'none'",
)

const HEAD = [
  <link rel="icon" href="assets/icon.svg" />,
  <link rel="stylesheet" href="assets/style.css" />,
  <script type="module" src="assets/main.js" />,
]

/** With `standIn`, it stands in for a route that needs a sign-in, and asks for that route again afterwards. */
export function sendSignInPage(
  reply: FastifyReply,
  config: Config,
  standIn?: { app?: string },
): FastifyReply {
  const settings: PageSettings = {
    app: standIn?.app,
    name: config.appName,
    host: config.publicUrlIsSet ? new URL(config.publicUrl).host : undefined,
    home: standIn && `${config.publicUrl}/auth/nostr/`,
    contact: config.contactUrl,
    relays: config.nip46Relays,
    hasSessions: config.sessionTtl > 0,
    hasProfiles: config.profileRelays.length > 0,
  }
  const body = (
    <main data-settings={JSON.stringify(settings)}>
      <noscript>Sign in with Nostr needs JavaScript. Turn it on, and reload this page.</noscript>
    </main>
  )
  const title = settings.app ? `Sign in to ${settings.app}` : (settings.name ?? 'Sign in')
  return reply.headers(HEADERS).send(renderDocument(title, HEAD, body))
}
