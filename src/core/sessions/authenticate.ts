// The one place that says whether a credential is good. A route says only which kinds of session it takes.

import type { App } from '../../access/apps/apps.js'
import { opensWith } from '../../access/apps/apps.js'
import type { Client } from '../../access/clients/clients.js'
import type { Roles } from '../../access/policy.js'
import type { Parts } from '../../parts.js'
import { tokensByHash } from '../../roster/indexes.js'
import type { PersonalToken } from '../../roster/roster.js'
import { toSeconds } from '../../util/clock.js'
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
export interface Holder<Kind extends HolderKind = SessionKind> {
  pubkey: string
  credential: Credential
  session?: (Session & { kind: Kind }) | undefined
  claims?: TokenFacts
  personal?: PersonalToken
  client?: Client | undefined
  /** The app that it is for, whose roles hold wherever it is used. */
  app?: App | undefined
}

/** The roles are the present ones. */
export type Caller<Kind extends HolderKind = SessionKind> = Holder<Kind> & {
  roles: Roles
  fault?: undefined
}

export type Verdict<Kind extends HolderKind = SessionKind> = Caller<Kind> | (Holder<Kind> & { fault: Fault })

/** Undefined unless the service gave this credential out, its session has not been ended, and it is of these kinds. */
export async function judge<Kind extends HolderKind>(
  parts: Parts,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const verdict = verdictOn(parts, await lookUp(parts, credential), takes)
  if (verdict) parts.roster.requireNewest()
  return verdict
}

/** The same by the last roster that was read. That is enough to sign out, and for nothing else. */
export async function examine<Kind extends HolderKind>(
  parts: Parts,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  return verdictOn(parts, await lookUp(parts, credential), takes)
}

function verdictOn<Kind extends HolderKind>(
  parts: Parts,
  holder: Holder | undefined,
  takes: readonly Kind[],
): Verdict<Kind> | undefined {
  if (!holder) return undefined
  const { pubkey, credential, session, claims, personal } = holder
  const kind = personal ? 'personal token' : (session?.kind ?? 'login')
  if (!takes.includes(kind as Kind)) return undefined
  const client = parts.clients.get(session?.record.client?.id)
  const app = client ?? parts.apps.guarding(originOf(holder) ?? '')
  const roles = parts.policy.rolesOf(pubkey)
  const isForbiddenToken = personal !== undefined && !parts.policy.mayHoldToken(pubkey)
  const isAdmitted = roles !== undefined && !isForbiddenToken
  const lacksRole = app !== undefined && !opensWith(parts.policy, roles, app)
  const fault =
    faultOf(parts, holder, client) ?? (isAdmitted ? (lacksRole ? 'lacks role' : undefined) : 'not admitted')
  return { pubkey, credential, session, claims, personal, client, app, roles, fault } as Verdict<Kind>
}

/** Where an earlier release wrote TOKEN_AUDIENCE in its place, this is no origin. */
function originOf({ credential, session, claims, personal }: Holder<HolderKind>): string | undefined {
  if (credential.kind === 'signature') return credential.origin
  return personal?.app ?? session?.record.origin ?? session?.record.aud ?? claims?.aud
}

function faultOf(parts: Parts, holder: Holder<HolderKind>, client: Client | undefined): Fault | undefined {
  if (hasExpired(holder, parts.clock())) return 'expired'
  if (hasLostItsApp(parts, holder, client)) return 'app removed'
  if (isAtOtherApp(holder)) return 'other app'
  if (needsPasskey(parts, holder)) return 'needs passkey'
  return holder.session?.record.isShutOut ? 'expired' : undefined
}

/** Whether a session opens anything, as far as that depends on the session and not on its key's access. */
export function isInForce(parts: Parts, session: Session): boolean {
  const holder: Holder = { pubkey: session.pubkey, credential: { kind: 'code', signIn: session }, session }
  return !faultOf(parts, holder, parts.clients.get(session.record.client?.id))
}

function hasExpired({ session, claims, personal }: Holder<HolderKind>, now: number): boolean {
  if (personal) return personal.expires_at <= toSeconds(now)
  if (session && session.record.expiresAt <= now) return true
  return claims !== undefined && !(claims.exp > toSeconds(now))
}

function isAtOtherApp({ credential, personal }: Holder<HolderKind>): boolean {
  if (credential.kind !== 'personal token' || credential.origin === undefined) return false
  return credential.origin !== personal?.app
}

function hasLostItsApp(
  { config, apps }: Parts,
  { session, personal }: Holder<HolderKind>,
  client: Client | undefined,
): boolean {
  if (!session) return personal !== undefined && !apps.addresses.bases.has(personal.app)
  const { client: grant, aud, origin } = session.record
  if (grant) return !client
  // Where an earlier release wrote TOKEN_AUDIENCE, the origin is not known.
  const isOriginUnknown = origin === undefined && aud === config.tokenAudience
  return !isOriginUnknown && !apps.addresses.bases.has(origin ?? aud)
}

/** Also what a key got before it was guarded, and what a passkey opened before it was removed. */
function needsPasskey(
  { policy }: Parts,
  { pubkey, session, personal, credential }: Holder<HolderKind>,
): boolean {
  if (personal?.by_operator) return false
  const used = credential.kind === 'signature' ? credential.passkey : (session?.record ?? personal)?.passkey
  if (used) return !policy.passkeysOf(pubkey).some(({ id }) => id === used)
  if (!policy.isGuarded(pubkey)) return false
  // A passkey would not help a key that is refused anyway.
  const isRefusedSignature = credential.kind === 'signature' && !policy.rolesOf(pubkey)
  return !isRefusedSignature
}

async function lookUp(
  { sessions, tokens, policy, roster, apps }: Parts,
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
      const session = secrets.isRefreshTokenShaped(token)
        ? await sessions.find(secrets.sessionIdOf(token))
        : undefined
      return session && secrets.wasIssued(token, session.record.tagKey) ? holding(session) : undefined
    }
    case 'cookie': {
      const origins = credential.isForAnyOrigin ? [...apps.addresses.bases.keys()] : [credential.origin]
      return holding(await sessions.findByCookie(credential.value, origins))
    }
    case 'personal token': {
      const owned = tokensByHash(policy.roster).get(secrets.fingerprint(credential.token))
      // A 401 would make git forget a token that is only newer than this replica's roster.
      if (!owned) roster.requireNewest()
      return owned && { pubkey: owned.pubkey, credential, personal: owned.token }
    }
    case 'code':
      return holding(await sessions.find(credential.signIn))
  }
}

/** The first of these that is signed in. Someone whom the policy refuses still is, and may sign out. */
export async function identify<Kind extends HolderKind>(
  parts: Parts,
  credentials: Iterable<Credential>,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  for (const credential of credentials) {
    const verdict = await judge(parts, credential, takes)
    if (verdict && provesKey(verdict)) return verdict
  }
  return undefined
}

/** The same for a sign-out, which also ends a session that opens nothing. */
export async function findHolder<Kind extends HolderKind>(
  parts: Parts,
  credentials: Iterable<Credential>,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  let shutOut: Verdict<Kind> | undefined
  for (const credential of credentials) {
    const verdict = await examine(parts, credential, takes)
    if (verdict && provesKey(verdict)) return verdict
    if (verdict && !hasExpired(verdict, parts.clock())) shutOut ??= verdict
  }
  return shutOut
}

/** Whether the credential is trusted enough to sign its key out everywhere. A blocked key's is. */
export function provesKey({ fault }: Verdict<HolderKind>): boolean {
  return !fault || fault === 'not admitted' || fault === 'lacks role'
}
