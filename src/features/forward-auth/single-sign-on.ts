import { allowedRedirect, routeNear, usesSingleSignOn } from '../../access/apps/addresses.js'
import { withQuery } from '../../access/clients/redirect-uris.js'
import { setSessionCookie } from '../../core/http/cookies.js'
import { admitTo } from '../../core/sessions/admit.js'
import type { SignIn } from '../../core/sessions/kinds.js'
import { randomKey } from '../../core/sessions/secrets.js'
import { wantsNewLogin } from '../../core/sessions/sign-in.js'
import { APP_SIGN_INS } from '../../limits.js'
import { askingForNewLogin, browserRoute, REPLACING } from '../../pages/browser-route.js'
import { readNonceCookies, setNonceCookie } from '../../pages/cookies.js'
import { sendSignInPage } from '../../pages/sign-in-page.js'
import { findCookieHolder, findSignIn } from '../../pages/visitor.js'
import type { Parts } from '../../parts.js'
import type { Call, Route } from '../../route.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { challengeOf, isChallenge, issueCode, redeemCode } from '../oidc/codes.js'

interface Hop extends Call {
  query: URLSearchParams
  redirect: string
  origin: string
}

const atApp = (parts: Parts, name: string, redirect: string, code?: string): string =>
  withQuery(routeNear(parts.apps.addresses, redirect, name), { redirect, code })

/** At the app: marks this browser. */
async function start({ parts, request, reply, query, redirect, origin }: Hop): Promise<string> {
  const another = query.has('another') ? '1' : undefined
  // The cookie is good, yet the app sent the visitor here. Starting again would loop.
  if (!another && (await findCookieHolder(parts, request, origin))) return atApp(parts, 'login', redirect)
  const [nonce = randomKey()] = readNonceCookies(request, origin)
  setNonceCookie(reply, origin, nonce)
  return withQuery(`${parts.config.publicUrl}/auth/nostr/sso-grant`, {
    redirect,
    challenge: challengeOf(nonce),
    another,
  })
}

/** At PUBLIC_URL: turns the sign-in into a code. Undefined asks for a sign-in first. */
async function grant({ parts, request, query, redirect, origin }: Hop): Promise<string | undefined> {
  const challenge = query.get('challenge') ?? ''
  if (!isChallenge(challenge)) throw new Refusal('invalid_request', t('This link is not whole.'))
  const user = await findSignIn(parts, request)
  const signIn = user?.session
  const replacing = query.get(REPLACING) ?? undefined
  const otherKeyUrl = (): string => `sso-grant${askingForNewLogin(query, signIn)}`
  if (query.has('another') && !replacing) return otherKeyUrl()
  if (!signIn || wantsNewLogin(signIn, replacing, parts.clock())) return undefined
  Object.assign(request, { pubkey: signIn.pubkey, waysOn: { otherKeyUrl } })
  admitTo(parts, user, origin)
  const code = await issueAppCode(parts, signIn, { origin, challenge }, () =>
    request.countAddress(APP_SIGN_INS),
  )
  return atApp(parts, 'sso-finish', redirect, code)
}

/** At the app: turns the code into a cookie. */
async function finish({ parts, request, reply, query, redirect, origin }: Hop): Promise<string> {
  const nonces = readNonceCookies(request, origin)
  const { pubkey, cookie, life } = await redeemAppCode(parts, query.get('code') ?? '', origin, nonces)
  request.pubkey = pubkey
  setSessionCookie(reply, origin, cookie, life)
  return atApp(parts, 'sso-return', redirect)
}

/** At the app: makes sure that the cookie was kept, or the app would start all this again. */
async function goBack({ parts, request, redirect, origin }: Hop): Promise<string> {
  if (await findCookieHolder(parts, request, origin)) return redirect
  throw new Refusal(
    'invalid_request',
    t('Your browser did not keep the sign-in. Allow cookies for this site.'),
  )
}

export const SINGLE_SIGN_ON_ROUTES: Route[] = Object.entries({ start, grant, finish, return: goBack }).map(
  ([name, step]) =>
    browserRoute(`sso-${name}`, ['GET'], async (call, query) => {
      const { parts, request, reply } = call
      const redirect = allowedRedirect(parts.apps.addresses, query.get('redirect'))
      if (!redirect || !usesSingleSignOn(parts.apps.addresses, redirect))
        throw new Refusal(
          'invalid_request',
          t('SINGLE_SIGN_ON is off, or this link leads to none of the protected apps.'),
        )
      request.waysOn = { appUrl: redirect }
      const { origin } = new URL(redirect)
      const next = await step({ ...call, query, redirect, origin })
      if (next) return reply.redirect(next, 303)
      request.outcome = 'sign in'
      return sendSignInPage(reply, parts, {
        app: parts.apps.nameAt(redirect),
        backToApp: redirect,
        standsIn: true,
      })
    }),
)

interface AppCodeTerms {
  origin: string
  /** The hash of a nonce that the browser holds at that origin. */
  challenge: string
}

function issueAppCode(
  parts: Parts,
  signIn: SignIn,
  terms: AppCodeTerms,
  countAddress: () => Promise<void>,
): Promise<string> {
  return issueCode(parts, signIn, { kind: 'origin', app: terms.origin, terms, countAddress })
}

/** Gives the origin's cookie, and its life in seconds. */
async function redeemAppCode(
  parts: Parts,
  code: string,
  origin: string,
  nonces: readonly string[],
): Promise<{ pubkey: string; cookie: string; life: number }> {
  const { sessions, clock } = parts
  const { signIn, grant } = await redeemCode<AppCodeTerms>(parts, 'origin', code, {
    // Without the nonce, another site could send a visitor here with its own code, and so sign them in.
    checkCaller(terms) {
      if (terms.origin === origin && nonces.map(challengeOf).includes(terms.challenge)) return
      throw new Refusal(
        'invalid_grant',
        t(
          'This sign-in did not begin in this browser, or began over an hour ago, or your browser refuses cookies for this site.',
        ),
      )
    },
    admit: (verdict) => admitTo(parts, verdict, origin),
    open: (signIn) => sessions.grant(signIn, { ...sessions.termsAt(origin), cookieOrigin: origin }, origin),
  })
  const life = Math.ceil((signIn.record.expiresAt - clock()) / 1000)
  return { pubkey: signIn.pubkey, cookie: grant.cookie ?? '', life }
}
