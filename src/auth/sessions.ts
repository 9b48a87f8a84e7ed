import type { Clock } from '../clock.js'
import type { Config } from '../config/config.js'
import type { Profile } from '../nostr/profile-text.js'
import { signInOf } from '../store/session-ids.js'
import type { SessionId, Store } from '../store/store.js'
import type { Crowd } from './crowd.js'
import * as secrets from './session-secrets.js'

/** What an app that speaks OpenID Connect was granted. */
export interface ClientGrant {
  id: string
  scope: string
  authTime: number
  /** As it was at the sign-in, for a replica that has not read it yet. */
  profile?: Profile | undefined
}

/** What the store holds, as JSON. None of it can be presented as a credential. Times are in milliseconds. */
export interface SessionRecord {
  aud: string
  expiresAt: number
  tagKey: string
  /** The fingerprint of the refresh token that has not been used. */
  refresh: string
  cookie?: string
  spent?: { refresh: string; salt: string; at: number }[]
  /** Only a sign-in has this: a login that set the cookie on PUBLIC_URL's origin. */
  signedInAt?: number
  /** Shared by one browser's sign-ins and the grants that hang on them, which are signed out together. */
  browser?: string | undefined
  client?: ClientGrant
}

export interface Session extends SessionId {
  record: SessionRecord
  /** The record exactly as it was read, so that a rotation can tell whether it has changed. */
  stored: string
}

export interface Terms extends Pick<SessionRecord, 'aud' | 'signedInAt' | 'browser' | 'client'> {
  /** The origin that gets a cookie. */
  cookieOrigin?: string | undefined
}

export interface OpenedSession {
  sid: string
  refreshToken: string
  cookie: string | undefined
}

export class Sessions {
  readonly enabled: boolean

  constructor(
    private readonly store: Store,
    private readonly crowd: Crowd,
    private readonly config: Pick<Config, 'sessionTtl'>,
    private readonly clock: Clock,
  ) {
    this.enabled = config.sessionTtl > 0
  }

  /** A session that stands alone, and lasts SESSION_TTL. With `app`, it is a grant to that app. */
  open(pubkey: string, terms: Terms, app?: string): Promise<OpenedSession> {
    return this.#open(
      pubkey,
      terms,
      app ? secrets.newLineage(app) : '',
      this.clock() + this.config.sessionTtl * 1000,
    )
  }

  /** A grant that hangs on a sign-in, and ends with it. */
  grant({ pubkey, sid, record }: Session, terms: Terms, app: string): Promise<OpenedSession> {
    return this.#open(
      pubkey,
      { ...terms, browser: record.browser },
      secrets.newLineage(app, sid),
      record.expiresAt,
    )
  }

  async find({ pubkey, sid }: SessionId): Promise<Session | undefined> {
    if (!this.enabled) return undefined
    const signIn = signInOf(sid)
    const [stored, parent] = await this.store.readSessions(pubkey, signIn ? [sid, signIn] : [sid])
    return stored && (parent || !signIn) ? this.#ifLive({ pubkey, sid }, stored) : undefined
  }

  /** The session of the first of these cookies that is good at this origin. */
  async findByCookie(cookies: readonly string[], origin: string): Promise<Session | undefined> {
    for (const cookie of cookies) {
      const id = secrets.sessionIdOfCookie(cookie)
      const session = id && (await this.find(id))
      if (session?.record.cookie === secrets.cookieFingerprint(cookie, origin)) return session
    }
    return undefined
  }

  /** The live session that issued this token, whether or not the token has been used. */
  async findByRefreshToken(token: string): Promise<Session | undefined> {
    if (!secrets.isRefreshTokenShaped(token)) return undefined
    const session = await this.find(secrets.sessionIdOf(token))
    return session && secrets.wasIssued(token, session.record.tagKey) ? session : undefined
  }

  async list(pubkey: string): Promise<Session[]> {
    const records = await this.store.listSessions(pubkey)
    return [...records]
      .filter(([sid]) => records.has(signInOf(sid) ?? sid))
      .flatMap(([sid, stored]) => this.#ifLive({ pubkey, sid }, stored) ?? [])
  }

  /** False if it has changed or ended since it was read. */
  replace({ pubkey, sid, stored }: Session, record: SessionRecord): Promise<boolean> {
    return this.store.replaceSession(pubkey, sid, stored, JSON.stringify(record))
  }

  async end({ pubkey, sid }: SessionId): Promise<void> {
    await this.store.endSessions(pubkey, [sid])
  }

  /** Ends the session, and all that shares its browser. */
  async signOut(session: Session): Promise<void> {
    const { pubkey, record } = session
    if (!record.browser) return this.end(session)
    const together = (await this.list(pubkey)).filter((other) => other.record.browser === record.browser)
    await this.store.endSessions(
      pubkey,
      together.map(({ sid }) => sid),
    )
  }

  async endAll(pubkey: string): Promise<void> {
    await this.store.endSessions(pubkey, [...(await this.store.listSessions(pubkey)).keys()])
  }

  async #open(
    pubkey: string,
    { cookieOrigin, ...terms }: Terms,
    lineage: string,
    expiresAt: number,
  ): Promise<OpenedSession> {
    const tagKey = secrets.randomKey()
    const refreshToken = secrets.firstRefreshToken(pubkey, tagKey, lineage)
    const { sid } = secrets.sessionIdOf(refreshToken)
    const record: SessionRecord = { ...terms, expiresAt, tagKey, refresh: secrets.fingerprint(refreshToken) }
    const cookie = cookieOrigin && secrets.newCookie({ pubkey, sid })
    if (cookie) record.cookie = secrets.cookieFingerprint(cookie, cookieOrigin)
    const life = Math.max(1, expiresAt - this.clock())
    await this.crowd.open({ pubkey, sid, record: JSON.stringify(record), life })
    return { sid, refreshToken, cookie }
  }

  #ifLive({ pubkey, sid }: SessionId, stored: string): Session | undefined {
    const record: SessionRecord = JSON.parse(stored)
    return record.expiresAt > this.clock() ? { pubkey, sid, record, stored } : undefined
  }
}
