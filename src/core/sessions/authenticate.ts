// The one place that says whether a credential is good. A route says only which kinds of session it takes.

import { toSeconds } from '../../util/clock.js'
import type { Access, Account, AppToken, Claims, HookAnswer, HookReason, Roles } from '../access.js'
import type { Core } from '../core.js'
import type { SessionId } from '../store/store.js'
import type { TokenFacts } from '../tokens/access-tokens.js'
import { clientIdOf } from '../tokens/access-tokens.js'
import type { Session, SessionKind } from './kinds.js'
import * as secrets from './secrets.js'

export type Credential =
  /** A login's signature, verified and used up, with the id of the passkey that followed it. */
  | { kind: 'login'; pubkey: string; origin: string; passkey?: string | undefined }
  /** A request's verified signature. If it is not yet used up, `claim` does that before the hook is asked. */
  | { kind: 'signature'; pubkey: string; claim?(): Promise<void> }
  /** With `audiences`, it must be for one of them. */
  | { kind: 'access token'; token: string; audiences?: readonly (string | undefined)[] }
  /** Whether it has been used before is for the rotation to say. */
  | { kind: 'refresh token'; token: string }
  | { kind: 'cookie'; value: string; origin: string; isForAnyOrigin?: true }
  | { kind: 'code'; signIn: SessionId }
  /** With `origin`, it must be for that app. */
  | { kind: 'personal token'; token: string; origin?: string }

export type Fault = 'expired' | 'app removed' | 'other app' | 'needs passkey' | 'not admitted' | 'lacks role'

/** What a route can take. Neither a personal token nor an exchanged one may ever pass for a login. */
export type HolderKind = SessionKind | 'personal token' | 'exchanged token'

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
  /** What the hook adds to their tokens. */
  customClaims?: Claims | undefined
  fault?: undefined
}

interface Refused<Kind extends HolderKind> extends Holder<Kind> {
  account: Account
  fault: Fault
  /** With "lacks role": the credential's app needs one of these. */
  missing?: Roles
  /** With "not admitted": set if it was the hook that said no. */
  hookRefusal?: HookAnswer
}

export type Verdict<Kind extends HolderKind = SessionKind> = Caller<Kind> | Refused<Kind>

/** Undefined unless the service gave this credential out, its session has not been ended, and it is of these kinds. */
export async function authenticate<Kind extends HolderKind>(
  core: Core,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const { hook } = core.access
  const reason = HOOK_REASONS[credential.kind] ?? 'use'
  let answer: HookAnswer | undefined
  // All is checked again after a call to the hook, since a session may end or a key be blocked during it.
  for (;;) {
    const holder = await lookUp(core, credential)
    if (!holder || !isOfKind(holder, takes)) return undefined
    core.access.requireCurrent()
    const verdict = askPolicy(core, holder)
    if (verdict.fault || !hook) return withAppRoles(core, verdict) as Verdict<Kind>

    const question = { pubkey: holder.pubkey, roles: verdict.roles, keyless: verdict.account.keyless }
    if (!answer || !hook.answers(answer, question))
      answer = reason === 'use' ? hook.cached(question) : undefined
    if (answer) return withAppRoles(core, withHookAnswer(verdict, answer)) as Verdict<Kind>
    if (credential.kind === 'signature') await credential.claim?.()
    answer = await hook.ask(question, reason)
  }
}

const HOOK_REASONS: Partial<Record<Credential['kind'], HookReason>> = {
  login: 'login',
  'refresh token': 'refresh',
}

/** Goes by the last known policy and never asks the hook. That is enough to sign out, and for nothing else. */
export async function authenticateForLogout<Kind extends HolderKind>(
  core: Core,
  credential: Credential,
  takes: readonly Kind[],
): Promise<Verdict<Kind> | undefined> {
  const holder = await lookUp(core, credential)
  return holder && isOfKind(holder, takes) ? (askPolicy(core, holder) as Verdict<Kind>) : undefined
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

/** The audience of an access token that was asked for a resource, or got by an exchange. */
export function resourceOf(
  { config, access }: Core,
  { claims, session }: Holder<HolderKind>,
): string | undefined {
  if (!claims) return undefined
  const { aud, act } = claims
  if (session) return act || aud !== session.record.aud ? aud : undefined
  // With sessions off, nothing records what the default was.
  const isOrigin =
    access.origins().has(aud) && !config.tokenResources.some(({ audience }) => audience === aud)
  return aud === config.tokenAudience || isOrigin ? undefined : aud
}

async function lookUp(
  { sessions, tokens, access }: Core,
  credential: Credential,
): Promise<Holder | undefined> {
  const holding = (session: Session | undefined, claims?: TokenFacts): Holder | undefined =>
    session && { pubkey: session.pubkey, credential, session, claims }
  switch (credential.kind) {
    case 'login':
    case 'signature':
      return { pubkey: credential.pubkey, credential }
    case 'access token': {
      const claims = await tokens.read(credential.token)
      if (!claims || credential.audiences?.includes(claims.aud) === false) return undefined
      if (!sessions.enabled)
        return clientIdOf(claims) ? undefined : { pubkey: claims.sub, credential, claims }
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

function isOfKind({ session, claims, personal }: Holder, takes: readonly HolderKind[]): boolean {
  if (personal) return takes.includes('personal token')
  return takes.includes(claims?.act ? 'exchanged token' : (session?.kind ?? 'login'))
}

function askPolicy(core: Core, holder: Holder): Verdict {
  const { pubkey, credential, session, claims, personal } = holder
  const { access } = core
  const account = access.accountOf(pubkey)
  const { roles } = account
  const fault = faultOf(core, holder, account)
  if (fault) return { ...holder, account, fault }
  if (!roles || (personal && !access.mayHoldToken(pubkey)))
    return { ...holder, account, fault: 'not admitted' }
  return { pubkey, credential, session, claims, personal, account, roles, customClaims: undefined }
}

function withHookAnswer(caller: Caller, answer: HookAnswer): Verdict {
  const { pubkey, credential, session, claims, personal, account } = caller
  if (answer.isRefused) return { ...caller, fault: 'not admitted', hookRefusal: answer }
  return {
    pubkey,
    credential,
    session,
    claims,
    personal,
    account,
    roles: answer.roles,
    customClaims: answer.claims,
  }
}

/** Refuses a caller who lacks a role that the credential's own app, or its resource, needs. */
function withAppRoles(core: Core, verdict: Verdict): Verdict {
  if (verdict.fault) return verdict
  const { access } = core
  const [app, resource] = [appOf(core, verdict), resourceOf(core, verdict)]
  const missing =
    (app && access.missingRoles(app, verdict.roles)) ||
    (resource && access.missingRolesFor(resource, verdict.roles))
  return missing ? { ...verdict, fault: 'lacks role', missing } : verdict
}

/** The client or origin whose roles hold wherever the credential is used. */
function appOf({ config }: Core, { credential, session, claims, personal }: Holder): string | undefined {
  if (session?.record.client) return session.record.client.id
  const origin =
    credential.kind === 'login' ? credential.origin : (personal?.app ?? session?.origin ?? claims?.aud)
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

function hasLostItsApp(access: Access, { session, claims, personal }: Holder): boolean {
  if (claims?.act && !access.client(claims.act.sub)) return true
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
  const used = credential.kind === 'login' ? credential.passkey : (session?.record ?? personal)?.passkey
  if (used) return !account.passkeys.some(({ id }) => id === used)
  // A passkey would not help a signature whose key is refused anyway.
  if ('pubkey' in credential && !account.roles) return false
  return account.needsPasskey
}
