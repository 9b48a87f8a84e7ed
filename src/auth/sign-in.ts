// A sign-in is the cookie session on PUBLIC_URL's origin. It is what grants to apps hang on.
import type { Parts } from './parts.js'
import { randomKey } from './session-secrets.js'
import type { OpenedSession, Session } from './sessions.js'

const NEW_FOR = 300_000

export interface SignIn extends Session {
  /** When the login was accepted, in milliseconds. */
  at: number
}

/** A cookie that the first release set is none: it has no time, and it was not given out to open other apps. */
export function asSignIn(session: Session | undefined): SignIn | undefined {
  const at = session?.record.signedInAt
  return session && at !== undefined ? { ...session, at } : undefined
}

/**
 * Whether a request that asked to replace the sign-in with this id must still wait for a login. An old one
 * never counts, since the request's URL stays in the browser's history.
 */
export function wantsNewLogin({ sid, at }: SignIn, replacing: string | undefined, now: number): boolean {
  return replacing !== undefined && (sid === replacing || now - at > NEW_FOR)
}

/** Takes the place of the sign-in that these cookies hold. If that is another key's, it is signed out. */
export async function openSignIn(
  { sessions, config, clock }: Pick<Parts, 'sessions' | 'config' | 'clock'>,
  pubkey: string,
  aud: string,
  cookies: readonly string[],
): Promise<OpenedSession> {
  const cookieOrigin = config.publicOrigin
  // Where nothing can be granted, logins stay independent: a page may hold several users' tokens.
  const previous = config.grantsAreOn ? await sessions.findByCookie(cookies, cookieOrigin) : undefined
  const browser = (previous?.pubkey === pubkey && previous.record.browser) || randomKey()
  const opened = await sessions.open(pubkey, { aud, cookieOrigin, signedInAt: clock(), browser })
  if (previous && previous.pubkey !== pubkey) await sessions.signOut(previous)
  return opened
}
