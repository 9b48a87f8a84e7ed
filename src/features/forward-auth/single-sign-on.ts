// Single sign-on takes four redirects. Each carries the URL that the visitor asked for, which also names the origin.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { challengeOf, isChallenge } from '../../auth/codes.js'
import { admit } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { randomKey } from '../../auth/session-secrets.js'
import { wantsNewLogin } from '../../auth/sign-in.js'
import { Refusal } from '../../errors.js'
import { allowedRedirect, routeNear, usesSingleSignOn } from '../../http/addresses.js'
import { findSignIn, findVisitor } from '../../http/caller.js'
import { readNonceCookies, setNonceCookie, setSessionCookie } from '../../http/cookies.js'
import { sendSignInPage } from '../../http/pages/sign-in-page.js'
import { askingForNewLogin, REPLACING, visitRoute } from '../../http/visit.js'
import { withQuery } from '../../policy/clients/redirect-uris.js'
import { issueAppCode, redeemAppCode } from './app-codes.js'

interface Step {
  request: FastifyRequest
  reply: FastifyReply
  query: URLSearchParams
  redirect: string
  origin: string
}

export function singleSignOnRoutes(app: FastifyInstance, parts: Parts): void {
  const { config, clock } = parts
  const atApp = (name: string, redirect: string, code?: string): string =>
    withQuery(routeNear(config, redirect, name), { redirect, code })

  /** At the app: marks this browser. */
  async function start({ request, reply, query, redirect, origin }: Step): Promise<string> {
    const another = query.has('another') ? '1' : undefined
    // The cookie is good, yet the app sent the visitor here. Starting again would loop.
    if (!another && (await findVisitor(parts, request, origin))) return atApp('login', redirect)
    const [nonce = randomKey()] = readNonceCookies(request, origin)
    setNonceCookie(reply, origin, nonce)
    return withQuery(`${config.publicUrl}/auth/nostr/sso-grant`, {
      redirect,
      challenge: challengeOf(nonce),
      another,
    })
  }

  /** At PUBLIC_URL: turns the sign-in into a code. Undefined asks for a sign-in first. */
  async function grant({ request, query, redirect, origin }: Step): Promise<string | undefined> {
    const challenge = query.get('challenge') ?? ''
    if (!isChallenge(challenge)) throw new Refusal('invalid_request', 'This link is not whole.')
    const user = await findSignIn(parts, request)
    const signIn = user?.session
    const replacing = query.get(REPLACING) ?? undefined
    const otherKeyUrl = (): string => `sso-grant${askingForNewLogin(query, signIn)}`
    if (query.has('another') && !replacing) return otherKeyUrl()
    if (!signIn || wantsNewLogin(signIn, replacing, clock())) return undefined
    Object.assign(request, { pubkey: signIn.pubkey, visitor: { otherKeyUrl } })
    admit(parts, user)
    const code = await issueAppCode(parts, signIn, { origin, challenge }, () =>
      request.countAddress('code-ip'),
    )
    return atApp('sso-finish', redirect, code)
  }

  /** At the app: turns the code into a cookie. */
  async function finish({ request, reply, query, redirect, origin }: Step): Promise<string> {
    const nonces = readNonceCookies(request, origin)
    const { pubkey, cookie, life } = await redeemAppCode(parts, query.get('code') ?? '', origin, nonces)
    request.pubkey = pubkey
    setSessionCookie(reply, origin, cookie, life)
    return atApp('sso-return', redirect)
  }

  /** At the app: makes sure that the cookie was kept, or the app would start all this again. */
  async function goBack({ request, redirect, origin }: Step): Promise<string> {
    if (await findVisitor(parts, request, origin)) return redirect
    throw new Refusal(
      'invalid_request',
      'Your browser did not keep the sign-in. Allow cookies for this site.',
    )
  }

  for (const [name, step] of Object.entries({ start, grant, finish, return: goBack })) {
    visitRoute(app, `sso-${name}`, ['GET'], async (request, reply, query) => {
      const redirect = allowedRedirect(config, query.get('redirect'))
      if (!redirect || !usesSingleSignOn(config, redirect))
        throw new Refusal('invalid_request', 'SINGLE_SIGN_ON is off, or this link leads to none of APP_URLS.')
      request.visitor = { appUrl: redirect }
      const { origin, host } = new URL(redirect)
      const next = await step({ request, reply, query, redirect, origin })
      if (next) return reply.redirect(next, 303)
      request.outcome = 'sign in'
      return sendSignInPage(reply, config, { app: host, standsIn: true })
    })
  }
}
