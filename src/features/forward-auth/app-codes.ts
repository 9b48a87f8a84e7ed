// Single sign-on: a sign-in gives another origin a cookie of its own, by way of a one-time code.

import { challengeOf, issueCode, redeemCode } from '../../auth/codes.js'
import type { Parts } from '../../auth/parts.js'
import type { SignIn } from '../../auth/session-kinds.js'
import { Refusal } from '../../errors.js'

export interface AppCodeTerms {
  origin: string
  /** The hash of a nonce that the browser holds at that origin. */
  challenge: string
}

export function issueAppCode(
  parts: Parts,
  signIn: SignIn,
  terms: AppCodeTerms,
  countAddress: () => Promise<void>,
): Promise<string> {
  return issueCode(parts, signIn, { kind: 'origin', app: terms.origin, terms, countAddress })
}

/** Gives the origin's cookie, and its life in seconds. */
export async function redeemAppCode(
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
        'This sign-in did not begin in this browser, or began over an hour ago, or your browser refuses cookies for this site.',
      )
    },
    open: (signIn) => sessions.grant(signIn, { ...sessions.termsAt(origin), cookieOrigin: origin }, origin),
  })
  const life = Math.ceil((signIn.record.expiresAt - clock()) / 1000)
  return { pubkey: signIn.pubkey, cookie: grant.cookie ?? '', life }
}
