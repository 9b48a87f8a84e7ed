// What a check tells someone who is not signed in.

import type { FastifyReply } from 'fastify'
import { notSignedIn } from '../../auth/judge.js'
import { Refusal } from '../../errors.js'
import { routeNear } from '../../http/addresses.js'
import { bearerToken, personalTokenOf } from '../../http/credentials.js'
import { sendToSignInPage } from '../../http/pages/forwarding-pages.js'
import { CHALLENGES } from '../../http/refusals.js'
import type { Call } from '../../http/route.js'
import { quote } from '../../text.js'
import type { WayToSignIn } from './original-request.js'
import { originalOrigin, routesAtApp, wayToSignIn } from './original-request.js'
import { mayBeBrowser } from './personal-token.js'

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
  const token = bearerToken(request)
  const aud = token && (await parts.tokens.read(token))?.aud
  if (!aud || aud === origin || aud === parts.config.tokenAudience) return notSignedIn()
  return new Refusal(
    'invalid_token',
    `This access token is for another app, ${quote(aud)}. For this one, sign in at ${routeNear(parts.config, `${origin}/`, 'login')}`,
  )
}

/** Makes a refusal of this check a page. */
export function answerWithPages({ parts: { config }, request }: Call): void {
  request.waysOn = {
    otherKeyUrl: () => `${wayToSignIn(config, request, originalOrigin(config, request)).location}&another=1`,
    routes: () => routesAtApp(config, request),
  }
}
