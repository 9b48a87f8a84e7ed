import type { Clock } from '../clock.js'
import type { Config } from '../config/config.js'
import type { SessionId, Store } from '../store/store.js'
import type { Crowd } from './crowd.js'
import * as secrets from './session-secrets.js'

/** The most uses that are remembered for the grace interval. */
const MAX_SPENT = 8

/** What the store holds, as JSON. None of it can be presented as a credential. */
interface SessionRecord {
  aud: string
  expiresAt: number
  tagKey: string
  /** The fingerprint of the refresh token that has not been used. */
  refresh: string
  cookie?: string
  spent?: { refresh: string; salt: string; at: number }[]
}

export interface Session extends SessionId {
  record: SessionRecord
  /** The record exactly as it was read, so that a rotation can tell whether it has changed. */
  stored: string
}

export interface OpenedSession {
  sid: string
  refreshToken: string
  cookie: string | undefined
}

export type Rotation = { refreshToken: string } | 'ended' | 'reused'

export class Sessions {
  readonly enabled: boolean

  constructor(
    private readonly store: Store,
    private readonly crowd: Crowd,
    private readonly config: Pick<Config, 'sessionTtl' | 'refreshGrace'>,
    private readonly clock: Clock,
  ) {
    this.enabled = config.sessionTtl > 0
  }

  async open(
    pubkey: string,
    aud: string,
    cookieOrigin: string | undefined,
  ): Promise<OpenedSession | undefined> {
    if (!this.enabled) return undefined
    const tagKey = secrets.randomKey()
    const refreshToken = secrets.firstRefreshToken(pubkey, tagKey)
    const { sid } = secrets.sessionIdOf(refreshToken)
    const life = this.config.sessionTtl * 1000
    const record: SessionRecord = {
      aud,
      expiresAt: this.clock() + life,
      tagKey,
      refresh: secrets.fingerprint(refreshToken),
    }
    const cookie = cookieOrigin && secrets.newCookie({ pubkey, sid })
    if (cookie) record.cookie = secrets.cookieFingerprint(cookie, cookieOrigin)
    await this.crowd.open({ pubkey, sid, record: JSON.stringify(record), life })
    return { sid, refreshToken, cookie }
  }

  async find({ pubkey, sid }: SessionId): Promise<Session | undefined> {
    const stored = this.enabled ? await this.store.readSession(pubkey, sid) : undefined
    return stored ? this.#ifLive({ pubkey, sid }, stored) : undefined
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
    const records = [...(await this.store.listSessions(pubkey))]
    return records.flatMap(([sid, stored]) => this.#ifLive({ pubkey, sid }, stored) ?? [])
  }

  async end({ pubkey, sid }: SessionId): Promise<void> {
    await this.store.endSessions(pubkey, [sid])
  }

  async endAll(pubkey: string): Promise<void> {
    await this.store.endSessions(pubkey, [...(await this.store.listSessions(pubkey)).keys()])
  }

  /** Takes a token that findByRefreshToken has accepted. */
  async rotate(session: Session, token: string): Promise<Rotation> {
    const { pubkey, sid, record, stored } = session
    const used = secrets.fingerprint(token)
    const now = this.clock()
    const inGrace = (record.spent ?? []).filter(
      ({ at }) => Math.max(0, now - at) < this.config.refreshGrace * 1000,
    )

    if (used !== record.refresh) {
      const earlier = inGrace.find(({ refresh }) => refresh === used)
      if (earlier) return { refreshToken: secrets.nextRefreshToken(token, earlier.salt, record.tagKey) }
      await this.end(session)
      return 'reused'
    }

    const salt = secrets.randomKey()
    const refreshToken = secrets.nextRefreshToken(token, salt, record.tagKey)
    const spent = [...inGrace, { refresh: used, salt, at: now }].slice(-MAX_SPENT)
    const next: SessionRecord = { ...record, refresh: secrets.fingerprint(refreshToken), spent }
    if (await this.store.replaceSession(pubkey, sid, stored, JSON.stringify(next))) return { refreshToken }
    // Another request used this token first, so it is now judged as a spent one.
    const changed = await this.find(session)
    return changed ? this.rotate(changed, token) : 'ended'
  }

  #ifLive({ pubkey, sid }: SessionId, stored: string): Session | undefined {
    const record: SessionRecord = JSON.parse(stored)
    return record.expiresAt > this.clock() ? { pubkey, sid, record, stored } : undefined
  }
}
