// The kinds of session, and the one place where a stored record is decoded into one.
//
// A grant's id is APP~SIGN_IN~OWN: a tag for its app, the id of the sign-in that it depends on (or nothing),
// and a part of its own. So one read can fetch a grant and its sign-in. A login's id has no "~".
import type { SessionId } from '../store/store.js'
import { fingerprint } from './secrets.js'

/** What an OpenID Connect client was granted. */
export interface ClientGrant {
  id: string
  scope: string
  authTime: number
  /** As it was at the sign-in, for a replica that has not read it yet. */
  profile?: { name?: string | undefined; picture?: string | undefined } | undefined
}

/** One use of a refresh token, which a retry may repeat for REFRESH_GRACE. */
export interface SpentToken {
  refresh: string
  salt: string
  at: number
  /** The process that saw it, and the time on the store's clock, which is the one that all replicas share. */
  by?: string
  storeAt?: number
}

/**
 * What the store holds, as JSON. None of it can be presented as a credential. Times are in milliseconds.
 * They outlast an upgrade, so a field never changes its meaning.
 */
export interface SessionRecord {
  aud: string
  /** The origin that the session is for, where `aud` is TOKEN_AUDIENCE. */
  origin?: string | undefined
  /** The audience of its first token, if that was not `aud`. */
  resource?: string | undefined
  expiresAt: number
  tagKey: string
  /** The fingerprint of the refresh token that has not been used. */
  refresh: string
  cookie?: string
  spent?: SpentToken[]
  /** The last use, if it had a `retry_key`: the fingerprint of that token with that key, and the successor's salt. */
  retry?: { proof: string; salt: string } | undefined
  signedInAt?: number
  /** Of a login: when it began, and for a browser the start of its User-Agent. */
  beganAt?: number
  agent?: string | undefined
  /** The id of the passkey that opened it, or that opened the sign-in that it came from. */
  passkey?: string | undefined
  /** Of a sign-in: when its user last used a passkey, if that was after it began. */
  passkeyUsedAt?: number
  /** Of a sign-in that replaced one of the same key: what keeps that one's open forms good. */
  formKey?: string | undefined
  /** Set when its key became guarded. It stays refused even if the guard is lifted. */
  isShutOut?: true
  /** Shared by one browser's sign-ins and the grants that depend on them, which are signed out together. */
  browser?: string | undefined
  /** Of a sign-in: the clients that got tokens from it, and want to be told of its end. */
  toTell?: string[]
  client?: ClientGrant
  /** Where an offline grant came from. */
  madeBy?: { signIn: string; browser: string | undefined }
}

interface Stored extends SessionId {
  record: SessionRecord
  /** Where it was opened. Undefined for a client's grant, and where the record names only TOKEN_AUDIENCE. */
  origin: string | undefined
  /** The record exactly as it was read, so that a rotation can tell whether it has changed. */
  stored: string
}

/** A browser's login at PUBLIC_URL. It is the only kind that opens other apps. */
export type SignIn = Stored & { kind: 'sign-in'; signedInAt: number }

export type Session =
  | SignIn
  /** Any other login: by a program, or by a browser on an app's own origin. */
  | (Stored & { kind: 'login' })
  /** What single sign-on gives a protected app. It ends with its sign-in. */
  | (Stored & { kind: 'app cookie' })
  /** What an OpenID Connect client gets. It ends with its sign-in. */
  | (Stored & { kind: 'grant'; grant: ClientGrant })
  /** What a client gets with offline_access. It outlasts its sign-in. */
  | (Stored & { kind: 'offline grant'; grant: ClientGrant })

export type SessionKind = Session['kind']

export const LOGIN_KINDS = ['login', 'sign-in'] as const
/** Those that the user holds, as against a client. */
export const USER_KINDS = [...LOGIN_KINDS, 'app cookie'] as const
export const CLIENT_KINDS = ['grant', 'offline grant'] as const
export const ALL_KINDS = [...USER_KINDS, ...CLIENT_KINDS] as const
/** What an API may be called with. */
export const API_KINDS = [...ALL_KINDS, 'exchanged token'] as const

/** `app` is the tag of a grant's app, and `signInId` the sign-in that it cannot outlast. A login has neither. */
export function parseSessionId(sid: string): { app?: string | undefined; signInId?: string | undefined } {
  if (!sid.includes('~')) return {}
  const [app, signInId] = sid.split('~')
  return { app, signInId: signInId || undefined }
}

/** The id of the sign-in that a grant came from, or else the session's own. */
export function signInOf({ sid, record }: Session): string {
  return record.madeBy?.signIn ?? parseSessionId(sid).signInId ?? sid
}

export function decodeSession(
  { pubkey, sid }: SessionId,
  stored: string,
  tokenAudience: string | undefined,
): Session {
  const record: SessionRecord = JSON.parse(stored)
  const { client: grant, signedInAt, aud } = record
  const { signInId } = parseSessionId(sid)
  if (grant)
    return {
      kind: signInId ? 'grant' : 'offline grant',
      pubkey,
      sid,
      record,
      origin: undefined,
      stored,
      grant,
    }
  const origin = record.origin ?? (aud === tokenAudience ? undefined : aud)
  if (signInId) return { kind: 'app cookie', pubkey, sid, record, origin, stored }
  if (signedInAt === undefined) return { kind: 'login', pubkey, sid, record, origin, stored }
  return { kind: 'sign-in', pubkey, sid, record, origin, stored, signedInAt }
}

/** An id that a browser's sign-ins share with all that they granted, offline grants too. Any other login has its own. */
export function deviceOf({ sid, record }: Session): string {
  return fingerprint(record.browser ?? record.madeBy?.browser ?? sid)
}

/** A key's sessions by device, the newest device first. */
export function devicesOf(sessions: readonly Session[]): [string, Session[]][] {
  const devices = new Map<string, Session[]>()
  for (const session of sessions) {
    const own = devices.get(deviceOf(session)) ?? []
    own.push(session)
    devices.set(deviceOf(session), own)
  }
  return [...devices].reverse()
}
