// The one place that says whether a credential is good. A route says only which kinds of session it takes.

import { toSeconds } from '../../util/clock.js'
import type { Access, Account, AppToken, Roles } from '../access.js'
import type { Core } from '../core.js'
import type { SessionId } from '../store/store.js'
import type { TokenFacts } from '../tokens/access-tokens.js'
import type { Session, SessionKind } from './kinds.js'
import * as secrets from './secrets.js'

export type Credential =
  /** One that has been verified, with the id of the passkey that followed it. */
  | { kind: 'signature'; pubkey: string; passkey?: string; origin?: string }
  /** With `audiences`, it must be for one of them. */
  | { kind: 'access token'; token: string; audiences?: readonly (string | undefined)[] }
  /** Whether it has been used before is for the rotation to say. */
  | { kind: 'refresh token'; token: string }
  | { kind: 'cookie'; value: string; origin: string; isForAnyOrigin?: true }
  | { kind: 'code'; signIn: SessionId }
  /** With `origin`, it must be for that app. */
  | { kind: 'personal token'; token: string; origin?: string }

export type Fault = 'expired' | 'app removed' | 'other app' | 'needs passkey' | 'not admitted' | 'lacks role'

/** What a route can take. A personal token has no session, and must never pass for a login. */
export type HolderKind = SessionKind | 'personal token'

/** Whose credential it is. A signature has no session, and nor has a token while sessions are off. */
interface Holder<Kind extends HolderKind = SessionKind> {
  pubkey: string
  credential: Credential
  session?: (Session & { kind: Kind }) | undefined
  claims?: TokenFacts | undefined
  personal?: AppToken | undefined
}

/** A holder who is let in, with their present roles. */
export interface Caller<Kind extends HolderKind = SessionKind> extends Holder<Kind> {
  account: Account
  roles: Roles
  fault?: undefined
}

interface Refused<Kind extends HolderKind> extends Holder<Kind> {
  account: Account
  fault: Fault
  /** With "lacks role": the credential's app needs one of these. */
  missing?: Roles
}

export type Verdict<Kind extends HolderKind = SessionKind> = Caller<Kind> | Refused<Kind>

/** Undefined unless the service gave this credential out, its session has not been ended, and it is of these kinds. */
export async function authenticate<Kind extends HolderKind>(
  core: Core,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const holder = await lookUp(core, credential)
  if (!holder || !isOfKind(holder, takes)) return undefined
  core.access.requireCurrent()
  return verdictOn(core, holder) as Verdict<Kind>
}

/** Goes by the last known policy, which is enough to sign out and for nothing else. */
export async function authenticateForLogout<Kind extends HolderKind>(
  core: Core,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const holder = await lookUp(core, credential)
  return holder && isOfKind(holder, takes) ? (verdictOn(core, holder) as Verdict<Kind>) : undefined
}

/** The first of these that is signed in. Someone whom the policy refuses still is, and may sign out. */
export async function firstAuthenticated<Kind extends HolderKind>(
  core: Core,
  credentials: Iterable<Credential>,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  for (const credential of credentials) {
    const verdict = await authenticate(core, credential, takes)
    if (verdict && provesKey(verdict)) return verdict
  }
  return undefined
}

/** The first of these that is signed in, or else the first whose session opens nothing but can still be ended. */
export async function firstForLogout<Kind extends HolderKind>(
  core: Core,
  credentials: Iterable<Credential>,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  let shutOut: Verdict<Kind> | undefined
  for (const credential of credentials) {
    const verdict = await authenticateForLogout(core, credential, takes)
    if (verdict && provesKey(verdict)) return verdict
    if (verdict && !hasExpired(verdict, core.clock())) shutOut ??= verdict
  }
  return shutOut
}

/** Whether the credential is trusted enough to sign its key out everywhere. A blocked key's is. */
export function provesKey({ fault }: Verdict<HolderKind>): boolean {
  return !fault || fault === 'not admitted' || fault === 'lacks role'
}

/** Whether a session opens anything, as far as that depends on the session and not on its key's access. */
export function isInForce(core: Core, session: Session): boolean {
  const holder: Holder = { pubkey: session.pubkey, credential: { kind: 'code', signIn: session }, session }
  return !faultOf(core, holder, core.access.accountOf(session.pubkey))
}

async function lookUp(
  { sessions, tokens, access }: Core,
  credential: Credential,
): Promise<Holder | undefined> {
  const holding = (session: Session | undefined, claims?: TokenFacts): Holder | undefined =>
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
      if (!secrets.isRefreshTokenShaped(token)) return undefined
      const session = await sessions.find(secrets.sessionIdOf(token))
      return session && secrets.wasIssued(token, session.record.tagKey) ? holding(session) : undefined
    }
    case 'cookie': {
      const origins = credential.isForAnyOrigin ? [...access.origins().keys()] : [credential.origin]
      return holding(await sessions.findByCookie(credential.value, origins))
    }
    case 'personal token': {
      const owned = access.personalToken(secrets.fingerprint(credential.token))
      // A 401 would make git forget a token that is only newer than this replica's policy.
      if (!owned) access.requireCurrent()
      return owned && { pubkey: owned.pubkey, credential, personal: owned.token }
    }
    case 'code':
      return holding(await sessions.find(credential.signIn))
  }
}

function isOfKind({ session, personal }: Holder, takes: readonly HolderKind[]): boolean {
  return takes.includes(personal ? 'personal token' : (session?.kind ?? 'login'))
}

function verdictOn(core: Core, holder: Holder): Verdict {
  const { pubkey, credential, session, claims, personal } = holder
  const { access } = core
  const account = access.accountOf(pubkey)
  const { roles } = account
  const fault = faultOf(core, holder, account)
  if (fault) return { ...holder, account, fault }
  if (!roles || (personal && !access.mayHoldToken(pubkey)))
    return { ...holder, account, fault: 'not admitted' }
  const app = appOf(core, holder)
  const missing = app && access.missingRoles(app, roles)
  if (missing) return { ...holder, account, fault: 'lacks role', missing }
  return { pubkey, credential, session, claims, personal, account, roles }
}

/** The client or origin whose roles hold wherever the credential is used. */
function appOf({ config }: Core, { credential, session, claims, personal }: Holder): string | undefined {
  if (session?.record.client) return session.record.client.id
  const origin =
    credential.kind === 'signature' ? credential.origin : (personal?.app ?? session?.origin ?? claims?.aud)
  // None hold at the service's own origin, or a user could be shut out of its pages.
  return origin === config.publicOrigin ? undefined : origin
}

/** What is wrong with the credential itself. */
function faultOf({ clock, access }: Core, holder: Holder, account: Account): Fault | undefined {
  if (hasExpired(holder, clock())) return 'expired'
  if (hasLostItsApp(access, holder)) return 'app removed'
  if (isAtOtherApp(holder)) return 'other app'
  if (needsPasskey(holder, account)) return 'needs passkey'
  return holder.session?.record.isShutOut ? 'expired' : undefined
}

function hasExpired({ session, claims, personal }: Holder<HolderKind>, now: number): boolean {
  if (personal) return personal.expires_at <= toSeconds(now)
  if (session && session.record.expiresAt <= now) return true
  return claims !== undefined && !(claims.exp > toSeconds(now))
}

function hasLostItsApp(access: Access, { session, personal }: Holder): boolean {
  if (session?.record.client) return !access.client(session.record.client.id)
  const origin = personal?.app ?? session?.origin
  return origin !== undefined && !access.origins().has(origin)
}

function isAtOtherApp({ credential, personal }: Holder): boolean {
  if (credential.kind !== 'personal token' || credential.origin === undefined) return false
  return credential.origin !== personal?.app
}

/** Also true for what a key got before it needed a passkey, and for what a passkey opened before it was removed. */
function needsPasskey({ session, personal, credential }: Holder, account: Account): boolean {
  if (personal?.by_operator) return false
  const used = credential.kind === 'signature' ? credential.passkey : (session?.record ?? personal)?.passkey
  if (used) return !account.passkeys.some(({ id }) => id === used)
  // A passkey would not help a signature whose key is refused anyway.
  if (credential.kind === 'signature' && !account.roles) return false
  return account.needsPasskey
}
