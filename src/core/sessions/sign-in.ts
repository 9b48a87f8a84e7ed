// A sign-in is the cookie session on PUBLIC_URL's origin, from which apps get their grants.

import type { Core } from '../core.js'
import type { Credential } from './authenticate.js'
import { firstForLogout, provesKey } from './authenticate.js'
import { LOGIN_KINDS, type SignIn } from './kinds.js'
import { randomKey } from './secrets.js'
import type { Terms } from './sessions.js'
import { browserOf, type OpenedSession } from './sessions.js'

export const FRESH_FOR_MS = 300_000

/**
 * Whether a request that asked to replace the sign-in with this id must still wait for a login. An old one
 * never counts, since the request's URL stays in the browser's history.
 */
export function wantsNewLogin(signIn: SignIn, replacing: string | undefined, now: number): boolean {
  return replacing !== undefined && (signIn.sid === replacing || now - signIn.signedInAt > FRESH_FOR_MS)
}

/** Takes the place of the sign-in that these cookies hold. If that is another key's, or shut out, it is signed out. */
export async function openSignIn(
  parts: Core,
  pubkey: string,
  cookies: Credential[],
  how: Pick<Terms, 'agent' | 'passkey' | 'resource'> = {},
): Promise<OpenedSession> {
  const { sessions, config, clock } = parts
  const cookieOrigin = config.publicOrigin
  const holder = await firstForLogout(parts, cookies, LOGIN_KINDS)
  const goesOn = holder?.pubkey === pubkey && provesKey(holder) ? holder.session?.record : undefined
  const formKey = goesOn && (goesOn.formKey ?? goesOn.tagKey)
  // Where nothing can be granted, logins stay independent: a page may hold several users' tokens.
  const browser = (config.grantsAreOn && goesOn?.browser) || randomKey()
  const terms = {
    ...sessions.termsAt(cookieOrigin),
    ...how,
    cookieOrigin,
    signedInAt: clock(),
    browser,
    formKey,
  }
  const opened = await sessions.open(pubkey, terms)
  const replaced = config.grantsAreOn && !goesOn ? holder?.session : undefined
  if (replaced) await sessions.end(replaced.pubkey, browserOf(replaced))
  return opened
}
