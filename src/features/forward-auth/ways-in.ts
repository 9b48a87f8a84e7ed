// What a check tells someone who is not signed in.

import type { FastifyReply, FastifyRequest } from 'fastify'
import { routeNear } from '../../access/apps/addresses.js'
import { basicCredentials, bearerToken } from '../../core/http/credentials.js'
import { CHALLENGES } from '../../core/http/refusals.js'
import { notSignedIn } from '../../core/sessions/admit.js'
import { PERSONAL_TOKEN_PREFIX } from '../../core/sessions/secrets.js'
import { sendToSignInPage } from '../../pages/forwarding-pages.js'
import { acceptsHtml } from '../../pages/html.js'
import type { Call } from '../../route.js'
import { Refusal } from '../../util/errors.js'
import { quote } from '../../util/text.js'
import type { WayToSignIn } from './original-request.js'
import { originalOrigin, routesAtApp, wayToSignIn } from './original-request.js'
import { personalTokenOf } from './personal-token.js'

/** The headers of a 401. They are one, since nginx passes on only the first. */
export function offerWaysIn({ parts, request, reply }: Call, way: WayToSignIn, takesSigned: boolean): void {
  // git sends its password only when it is asked, and a browser would show a dialog.
  const asksForPassword = parts.policy.rules.tokenRoles && !mayBeBrowser(request)
  const schemes = [
    asksForPassword && 'Basic realm="Personal token"',
    takesSigned && 'Nostr',
    CHALLENGES.invalid_token,
  ]
  reply.headers({ location: way.location, 'www-authenticate': schemes.filter(Boolean).join(', ') })
}

// A page and not a 302, which nginx would turn into a 500.
export async function sendToSignIn(call: Call, origin: string, way: WayToSignIn): Promise<FastifyReply> {
  if (!call.request.waysOn) throw await whyNotSignedIn(call, origin)
  return sendToSignInPage(call.reply.code(401), way.link, way.isCut)
}

async function whyNotSignedIn({ parts, request }: Call, origin: string): Promise<Refusal> {
  if (personalTokenOf(request))
    return new Refusal(
      'invalid_token',
      'Personal tokens are off, because the access file has no personal_token_roles line.',
    )
  if (basicCredentials(request)?.user.startsWith(PERSONAL_TOKEN_PREFIX))
    return new Refusal(
      'invalid_token',
      'The personal token was sent as the user name. Send it as the password, with any user name.',
    )
  const token = bearerToken(request)
  const aud = token && (await parts.tokens.read(token))?.aud
  if (!aud || aud === origin || aud === parts.config.tokenAudience) return notSignedIn()
  return new Refusal(
    'invalid_token',
    `This access token is for another app, ${quote(aud)}. For this one, sign in at ${routeNear(parts.apps.addresses, `${origin}/`, 'login')}`,
  )
}

/** Makes a refusal of this check a page. */
export function answerWithPages({ parts, request }: Call): void {
  request.waysOn = {
    otherKeyUrl: () =>
      `${wayToSignIn(parts.apps.addresses, request, originalOrigin(parts.apps.addresses, request)).location}&another=1`,
    routes: () => routesAtApp(parts.apps.addresses, request),
  }
}

/** These are built on a browser's engine and send its headers, but their calendars wait for a challenge. */
const MAIL_PROGRAM = /Thunderbird|Betterbird|Icedove|Postbox|Lightning/
/** Sync apps also call themselves Mozilla, but name no browser. */
const BROWSER = /AppleWebKit|Firefox|Trident/
/** What Java accepts unless it is told otherwise. Versions differ in how they write the last part. */
const JAVA_DEFAULT = /^text\/html, image\/gif, image\/jpeg,/

/** Over plain http a browser sends no Sec-Fetch headers. It always names its Origin, unless the method is GET or HEAD. */
function mayBeBrowser(request: FastifyRequest): boolean {
  const { 'user-agent': agent = '', 'sec-fetch-site': site, referer, origin, accept = '' } = request.headers
  if (MAIL_PROGRAM.test(agent)) return false
  if (site ?? referer ?? origin) return true
  if (!/^(GET|HEAD)$/.test(String(request.headers['x-forwarded-method'] ?? 'GET'))) return false
  return BROWSER.test(agent) || (acceptsHtml(request) && !JAVA_DEFAULT.test(accept))
}
