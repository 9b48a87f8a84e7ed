// The one place that says whether a credential is good. A route says only which kinds of session it takes.

import { toSeconds } from '../clock.js'
import type { RefusalDetails } from '../errors.js'
import { Refusal } from '../errors.js'
import type { Client } from '../policy/clients/clients.js'
import { accessDenied, hasAny, type Roles } from '../policy/policy.js'
import type { SessionId } from '../store/store.js'
import type { AccessClaims } from '../tokens/access-tokens.js'
import type { Parts } from './parts.js'
import type { Session, SessionKind } from './session-kinds.js'
import * as secrets from './session-secrets.js'

export type Credential =
  /** One that has been verified, with the id of the passkey that followed it. */
  | { kind: 'signature'; pubkey: string; passkey?: string }
  /** With `audiences`, it must be for one of them. */
  | { kind: 'access token'; token: string; audiences?: readonly (string | undefined)[] }
  /** Whether it has been used before is for the rotation to say. */
  | { kind: 'refresh token'; token: string }
  | { kind: 'cookie'; value: string; origin: string }
  | { kind: 'code'; signIn: SessionId }

export type Fault = 'expired' | 'app removed' | 'needs passkey' | 'not admitted'

/** Whose credential it is. A signature has no session, and nor has a token while sessions are off. */
export interface Holder<Kind extends SessionKind = SessionKind> {
  pubkey: string
  credential: Credential
  session?: (Session & { kind: Kind }) | undefined
  claims?: AccessClaims
  client?: Client | undefined
}

/** The roles are the present ones. */
export type Caller<Kind extends SessionKind = SessionKind> = Holder<Kind> & {
  roles: Roles
  fault?: undefined
}

export type Verdict<Kind extends SessionKind = SessionKind> = Caller<Kind> | (Holder<Kind> & { fault: Fault })

/** Undefined unless the service gave this credential out, its session has not been ended, and it is of these kinds. */
export async function judge<Kind extends SessionKind>(
  parts: Parts,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const verdict = await examine(parts, credential, takes)
  if (verdict) parts.policy.requireConfirmed()
  return verdict
}

/** The same by the last roster that was read. That is enough to sign out, and for nothing else. */
export async function examine<Kind extends SessionKind>(
  parts: Parts,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const holder = (await lookUp(parts, credential)) as Holder<Kind> | undefined
  if (!holder || !takes.includes(holder.session?.kind ?? ('login' as Kind))) return undefined
  const { pubkey, session, claims } = holder
  const client = parts.clients.get(session?.record.client?.id)
  const roles = parts.policy.rolesOf(pubkey, client?.roles)
  const fault = faultOf(parts, holder, client) ?? (roles ? undefined : 'not admitted')
  return { pubkey, credential, session, claims, client, roles, fault } as Verdict<Kind>
}

function faultOf(parts: Parts, holder: Holder, client: Client | undefined): Fault | undefined {
  if (hasExpired(holder, parts.clock())) return 'expired'
  if (hasLostItsApp(parts, holder, client)) return 'app removed'
  if (needsPasskey(parts, holder)) return 'needs passkey'
  return holder.session?.record.isShutOut ? 'expired' : undefined
}

/** Whether a session opens anything, as far as that depends on the session and not on its key's access. */
export function isInForce(parts: Parts, session: Session): boolean {
  const holder: Holder = { pubkey: session.pubkey, credential: { kind: 'code', signIn: session }, session }
  return !faultOf(parts, holder, parts.clients.get(session.record.client?.id))
}

function hasExpired({ session, claims }: Holder, now: number): boolean {
  return (
    (session?.record.expiresAt ?? Infinity) <= now || (claims !== undefined && !(claims.exp > toSeconds(now)))
  )
}

function hasLostItsApp({ config }: Parts, { session }: Holder, client: Client | undefined): boolean {
  if (!session) return false
  const { client: grant, aud, origin } = session.record
  if (grant) return !client
  // Where an earlier release wrote TOKEN_AUDIENCE, the origin is not known.
  return (origin !== undefined || aud !== config.tokenAudience) && !config.origins.includes(origin ?? aud)
}

/** Also what a key got before it was guarded, and what a passkey opened before it was removed. */
function needsPasskey({ policy }: Parts, { pubkey, session, credential }: Holder): boolean {
  const used = credential.kind === 'signature' ? credential.passkey : session?.record.passkey
  if (used) return !policy.passkeysOf(pubkey).some(({ id }) => id === used)
  // A passkey would not help a key that is refused anyway.
  return policy.isGuarded(pubkey) && !(credential.kind === 'signature' && !policy.rolesOf(pubkey))
}

async function lookUp({ sessions, tokens }: Parts, credential: Credential): Promise<Holder | undefined> {
  const holding = (session: Session | undefined, claims?: AccessClaims): Holder | undefined =>
    session && { pubkey: session.pubkey, credential, session, claims }
  switch (credential.kind) {
    case 'signature':
      return { pubkey: credential.pubkey, credential }
    case 'access token': {
      const claims = await tokens.read(credential.token)
      if (!claims || credential.audiences?.includes(claims.aud) === false) return undefined
      if (!sessions.enabled) return claims.client_id ? undefined : { pubkey: claims.sub, credential, claims }
      return claims.sid
        ? holding(await sessions.find({ pubkey: claims.sub, sid: claims.sid }), claims)
        : undefined
    }
    case 'refresh token': {
      const { token } = credential
      const session = secrets.isRefreshTokenShaped(token)
        ? await sessions.find(secrets.sessionIdOf(token))
        : undefined
      return session && secrets.wasIssued(token, session.record.tagKey) ? holding(session) : undefined
    }
    case 'cookie': {
      const id = secrets.sessionIdOfCookie(credential.value)
      const session = id && (await sessions.find(id))
      const isOwn = session?.record.cookie === secrets.cookieFingerprint(credential.value, credential.origin)
      return isOwn ? holding(session) : undefined
    }
    case 'code':
      return holding(await sessions.find(credential.signIn))
  }
}

/** The first of these that is signed in. Someone whom the policy refuses still is, and may sign out. */
export async function identify<Kind extends SessionKind>(
  parts: Parts,
  credentials: Iterable<Credential>,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  for (const credential of credentials) {
    const verdict = await judge(parts, credential, takes)
    if (verdict && isSignedIn(verdict)) return verdict
  }
  return undefined
}

/** The same for a sign-out, which also ends a session that opens nothing. */
export async function findHolder<Kind extends SessionKind>(
  parts: Parts,
  credentials: Iterable<Credential>,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  let shutOut: Verdict<Kind> | undefined
  for (const credential of credentials) {
    const verdict = await examine(parts, credential, takes)
    if (verdict && isSignedIn(verdict)) return verdict
    if (verdict && !hasExpired(verdict, parts.clock())) shutOut ??= verdict
  }
  return shutOut
}

/** If not, the credential may be a phisher's, so it can end nothing but its own browser's sessions. */
export function isSignedIn({ fault }: Verdict): boolean {
  return !fault || fault === 'not admitted'
}

/** Throws unless the verdict is good, and has one of the roles that are `needed`. */
export function admit<Kind extends SessionKind>(
  parts: Parts,
  verdict: Verdict<Kind> | undefined,
  needed?: Roles,
): Caller<Kind> {
  const { policy } = parts
  if (verdict?.fault === 'needs passkey') throw passkeyRequired(parts, verdict.pubkey)
  if (verdict?.fault === 'not admitted')
    throw accessDenied(policy, verdict.pubkey, verdict.client?.roles ?? needed)
  if (!verdict || verdict.fault) throw notSignedIn()
  if (needed && !hasAny(verdict.roles, needed)) throw accessDenied(policy, verdict.pubkey, needed)
  return verdict
}

export function passkeyRequired(
  { policy, config }: Parts,
  pubkey: string,
  details?: RefusalDetails,
): Refusal {
  const advice =
    policy.passkeysOf(pubkey).length > 0
      ? `Sign in with a browser, at ${config.publicUrl}/auth/nostr/login`
      : "It has none yet. Ask the site's owner for a passkey link."
  return new Refusal('passkey_required', `This key needs a passkey as well as a signature. ${advice}`, {
    pubkey,
    ...details,
  })
}

export function notSignedIn(advice = ''): Refusal {
  return new Refusal(
    'invalid_token',
    `There is no access token or cookie that is good here: it is missing, has expired, is for another site, or its session has ended. Refresh the token, or sign in.${advice}`,
  )
}
