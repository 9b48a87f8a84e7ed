// Opens, finds and ends sessions. Whether one may be used is for authenticate.ts to say.

import type { Clock } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { Recent } from '../../util/recent.js'
import { t } from '../../util/sentence.js'
import { Signal } from '../../util/signal.js'
import { detach } from '../../util/text.js'
import type { CoreConfig } from '../config/config.js'
import type { SessionId, Store } from '../store/store.js'
import { pastCap, SESSIONS_PER_APP } from './cap.js'
import { decodeSession, parseSessionId, type Session, type SessionRecord, type SignIn } from './kinds.js'
import * as secrets from './secrets.js'
import type { UnlistedKeys } from './unlisted-keys.js'

export interface Terms extends Omit<SessionRecord, 'expiresAt' | 'tagKey' | 'refresh' | 'cookie' | 'spent'> {
  /** The origin that gets a cookie. */
  cookieOrigin?: string | undefined
}

export interface OpenedSession {
  sid: string
  refreshToken: string
  cookie: string | undefined
}

/** Says which of a key's sessions an ending covers. */
export type SessionFilter = (session: Session) => boolean

export function only(sid: string): SessionFilter {
  return (session) => session.sid === sid
}

/** A sign-out: the session, and all that shares its browser. */
export function browserOf({ sid, record: { browser } }: Session): SessionFilter {
  return browser ? ({ record }) => record.browser === browser : only(sid)
}

/** Why sessions end, as far as that bears on which apps hear of it, and how soon. */
export interface Cause {
  /** Whether the operator or a manager caused it, as against the key's own holder. */
  isImposed?: boolean
  /** Set for a sign-out everywhere, which also reaches clients that hold no grant any more. */
  notifyAllClients?: boolean
  /** The clients that have just been told of these sessions. */
  alreadyTold?: readonly string[]
}

export interface Ending extends Cause {
  pubkey: string
  ended: Session[]
}

export class Sessions {
  /** Emitted before the sessions are removed, and waited for, so that a kill cannot lose what apps must be told. */
  readonly ended = new Signal<Ending>()
  readonly enabled: boolean
  /** Spares parsing and hashing a cookie again, and nothing else. Its session is read from the store every time. */
  readonly #cookies: Recent<{ origin: string; session: Session }>

  constructor(
    private readonly store: Store,
    private readonly unlisted: UnlistedKeys,
    private readonly config: Pick<CoreConfig, 'sessionTtl' | 'tokenAudience'>,
    private readonly clock: Clock,
  ) {
    this.enabled = config.sessionTtl > 0
    this.#cookies = new Recent(clock)
  }

  /** The terms of a session for this origin. */
  termsAt(origin: string): Pick<Terms, 'aud' | 'origin'> {
    const { tokenAudience } = this.config
    return tokenAudience ? { aud: tokenAudience, origin } : { aud: origin }
  }

  /** A login, which lasts SESSION_TTL. */
  open(pubkey: string, terms: Terms): Promise<OpenedSession> {
    return this.#open(pubkey, { ...terms, beganAt: this.clock() }, '', this.#newExpiry())
  }

  /** A grant to an app. It is stored only if its sign-in still is, so that it cannot outrun an ending. */
  grant(signIn: SignIn, terms: Terms, app: string, isOffline = false): Promise<OpenedSession> {
    const { pubkey, sid, record } = signIn
    const { browser, expiresAt, passkey } = record
    return isOffline
      ? this.#open(
          pubkey,
          { ...terms, passkey, madeBy: { signIn: sid, browser } },
          secrets.newLineage(app),
          this.#newExpiry(),
          sid,
        )
      : this.#open(pubkey, { ...terms, passkey, browser }, secrets.newLineage(app, sid), expiresAt, sid)
  }

  /** It may have expired: the store's clock is not this replica's. If it is still as `known`, it is that object. */
  async find(id: SessionId, known?: Session): Promise<Session | undefined> {
    if (!this.enabled) return undefined
    const parent = parseSessionId(id.sid).signInId
    const [stored, storedParent] = await this.store.readSessions(
      id.pubkey,
      parent ? [id.sid, parent] : [id.sid],
    )
    if (!stored || (parent && !storedParent)) return undefined
    return stored === known?.stored ? known : decodeSession(id, stored, this.config.tokenAudience)
  }

  /** The session whose cookie this is, at one of these origins. */
  async findByCookie(value: string, origins: readonly string[]): Promise<Session | undefined> {
    const known = this.#cookies.get(value)
    const id = known?.session ?? secrets.sessionIdOfCookie(value)
    const session = id && (await this.find(id, known?.session))
    if (!session) return undefined
    if (session === known?.session && origins.includes(known.origin)) return session
    const origin = origins.find((one) => session.record.cookie === secrets.cookieFingerprint(value, one))
    if (origin === undefined) return undefined
    this.#cookies.note(value, () => ({
      origin: detach(origin),
      session: { ...session, pubkey: detach(session.pubkey), sid: detach(session.sid) },
    }))
    return session
  }

  /** Those that have neither expired nor lost their sign-in, oldest first. */
  async list(pubkey: string): Promise<Session[]> {
    return this.#liveOf(await this.#stored(pubkey))
  }

  /** False if it has changed or ended since it was read. */
  replace({ pubkey, sid, stored }: Session, record: SessionRecord): Promise<boolean> {
    return this.store.replaceSession(pubkey, sid, stored, JSON.stringify(record))
  }

  /** Adds these fields to a session's record, unless it has ended. */
  async amend(session: Session, fieldsFor: (record: SessionRecord) => Partial<SessionRecord>): Promise<void> {
    if (await this.replace(session, { ...session.record, ...fieldsFor(session.record) })) return
    const changed = await this.find(session)
    if (changed) await this.amend(changed, fieldsFor)
  }

  /** The one way to end sessions. Gives how many. It asks no clock, since what has expired here may live on another replica. */
  async end(pubkey: string, covers: SessionFilter, cause: Cause = {}): Promise<number> {
    const ended = (await this.#stored(pubkey)).filter(covers)
    await this.ended.emit({ pubkey, ended, ...cause })
    await this.#remove(pubkey, ended)
    const leftOvers = await this.#removeLeftOvers(pubkey, covers)
    if (leftOvers.length > 0)
      await this.ended.emit({ pubkey, ended: leftOvers, ...cause, notifyAllClients: false })
    return ended.length + leftOvers.length
  }

  /** Signs the key out everywhere. */
  endAll(pubkey: string, cause?: Cause): Promise<number> {
    return this.end(pubkey, () => true, { notifyAllClients: true, ...cause })
  }

  /** Ends one session. For a grant that is no sign-out, so no app is told. */
  async revoke({ pubkey, sid }: SessionId): Promise<void> {
    await (parseSessionId(sid).app ? this.store.endSessions(pubkey, [sid]) : this.end(pubkey, only(sid)))
  }

  /** A grant may have been made since the sessions were listed. None can be now that its sign-in is gone. */
  async #removeLeftOvers(pubkey: string, covers: SessionFilter): Promise<Session[]> {
    const remaining = await this.#stored(pubkey)
    const sids = new Set(remaining.map(({ sid }) => sid))
    const isLeftOver = (session: Session): boolean =>
      session.kind === 'offline grant'
        ? covers(session) && !sids.has(session.record.madeBy?.signIn ?? '')
        : !sids.has(parseSessionId(session.sid).signInId ?? session.sid)
    const leftOvers = remaining.filter(isLeftOver)
    await this.#remove(pubkey, leftOvers)
    return leftOvers.filter(covers)
  }

  async #open(
    pubkey: string,
    { cookieOrigin, ...terms }: Terms,
    lineage: string,
    expiresAt: number,
    whileStored?: string,
  ): Promise<OpenedSession> {
    const tagKey = secrets.randomKey()
    const refreshToken = secrets.firstRefreshToken(pubkey, tagKey, lineage)
    const { sid } = secrets.sessionIdOf(refreshToken)
    const record: SessionRecord = { ...terms, expiresAt, tagKey, refresh: secrets.fingerprint(refreshToken) }
    const cookie = cookieOrigin && secrets.newCookie({ pubkey, sid })
    if (cookie) record.cookie = secrets.cookieFingerprint(cookie, cookieOrigin)
    const life = Math.max(1, expiresAt - this.clock())
    const held = await this.unlisted.open(
      { pubkey, sid, record: JSON.stringify(record), life, whileStored },
      this.#evict,
    )
    if (held === 0)
      throw new Refusal('invalid_grant', t('The user has just signed out. Start the sign-in again.'))
    if (held > SESSIONS_PER_APP) await this.#trim(pubkey, sid)
    return { sid, refreshToken, cookie }
  }

  /** Sessions that are dead hold no place, and are removed so that they cannot pile up. */
  async #trim(pubkey: string, newSid: string): Promise<void> {
    const stored = await this.#stored(pubkey)
    const live = new Set(this.#liveOf(stored))
    const dead = stored.filter(
      (session) => !live.has(session) && parseSessionId(session.sid).app === parseSessionId(newSid).app,
    )
    const displaced = pastCap([...live], newSid)
    await this.#remove(pubkey, [...dead, ...displaced])
    await this.#noteDisplaced(displaced)
  }

  /** The record is read only if someone listens, since at the cap every login evicts. */
  readonly #evict = async (id: SessionId): Promise<number> => {
    const session = this.ended.hasListeners ? await this.find(id) : undefined
    const count = await this.store.endSessions(id.pubkey, [id.sid])
    await this.#noteDisplaced(session ? [session] : [])
    return count
  }

  /** Once a cap has ended a sign-in, no sign-out could reach its apps any more. */
  async #noteDisplaced(sessions: Session[]): Promise<void> {
    for (const session of sessions)
      if (session.kind === 'sign-in') await this.ended.emit({ pubkey: session.pubkey, ended: [session] })
  }

  async #stored(pubkey: string): Promise<Session[]> {
    const records = await this.store.listSessions(pubkey)
    return [...records].map(([sid, stored]) =>
      decodeSession({ pubkey, sid }, stored, this.config.tokenAudience),
    )
  }

  #liveOf(sessions: Session[]): Session[] {
    const sids = new Set(sessions.map(({ sid }) => sid))
    return sessions.filter(
      ({ sid, record }) => record.expiresAt > this.clock() && sids.has(parseSessionId(sid).signInId ?? sid),
    )
  }

  #remove(pubkey: string, sessions: Session[]): Promise<number> {
    return this.store.endSessions(
      pubkey,
      sessions.map(({ sid }) => sid),
    )
  }

  #newExpiry(): number {
    return this.clock() + this.config.sessionTtl * 1000
  }
}
