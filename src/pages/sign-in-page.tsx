import type { FastifyReply } from 'fastify'
import type { Parts } from '../parts.js'
import { t } from '../util/sentence.js'
import { pageHeaders } from './html.js'
import { languageOf } from './language.js'
import { LanguagePicker, sendDocument, themeOf } from './layout.js'
import type { PageSettings } from './shared/parts.js'

const HEADERS = pageHeaders(
  "script-src 'self'",
  "style-src 'self'",
  // A bunker link names its own relays.
  "connect-src 'self' wss: ws:",
  "form-action 'none'",
)

const HEAD = [<link rel="icon" href="assets/icon.svg" />, <link rel="stylesheet" href="assets/style.css" />]

export interface Purpose extends Pick<PageSettings, 'app' | 'backToApp' | 'passkey'> {
  /** It stands in for a route that needs a sign-in, and asks for that route again afterwards. */
  standsIn?: boolean
}

export function sendSignInPage(
  reply: FastifyReply,
  { config, policy }: Parts,
  { app, backToApp, passkey, standsIn }: Purpose = {},
): FastifyReply {
  const theme = themeOf(reply)
  const settings: PageSettings = {
    logo: theme.logo,
    app,
    backToApp,
    passkey,
    name: config.appName,
    host: config.publicUrlIsSet ? new URL(config.publicUrl).host : undefined,
    routes: `${config.publicUrl}/auth/nostr/`,
    standsIn,
    contact: config.contactUrl,
    relays: config.nip46Relays,
    hasSessions: config.sessionTtl > 0,
    hasMembers: policy.rules.managerRoles !== undefined,
    hasPasskeySignIn: Boolean(policy.rules.allowsKeyless),
    hasProfiles: config.profileRelays.length > 0,
  }
  const body = (
    <main class="card" data-settings={JSON.stringify(settings)}>
      <noscript>{t('Sign in with Nostr needs JavaScript. Turn it on, and reload this page.')}</noscript>
    </main>
  )
  const title = settings.app ? t('Sign in to {app}', { app: settings.app }) : (settings.name ?? t('Sign in'))
  const script = <script type="module" src={`assets/main.js?lang=${languageOf(reply.request).tag}`} />
  return sendDocument(reply.headers(HEADERS), title, [HEAD, script], [body, <LanguagePicker reply={reply} />])
}
