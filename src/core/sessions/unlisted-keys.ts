import type { Logger } from 'pino'
import type { Clock } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { Access } from '../access.js'
import type { CoreConfig } from '../config/config.js'
import type { SessionId } from '../store/store.js'
import { type NewSession, SESSION_BYTES, type Store } from '../store/store.js'

const WARNING_INTERVAL = 3_600_000
const AT_CAP =
  'Sessions have reached MAX_SESSIONS, so the oldest sessions of keys that the access policy does not list are being ended. List your users in the access file, or raise the cap.'
const NO_ROOM =
  'The store is nearly out of memory, so keys that the access policy does not list get 503. Give it more memory, or lower MAX_SESSIONS.'

/** Gives 1 if the session was live. */
type Evict = (id: SessionId) => Promise<number>

interface Needs {
  store: Store
  access: Pick<Access, 'isListed'>
  config: Pick<CoreConfig, 'maxSessions' | 'sessionTtl'>
  clock: Clock
  log: Logger
}

/** Anyone can make keys without end. So keys that the policy does not list share MAX_SESSIONS, and cannot fill the store. */
export class UnlistedKeys {
  /** Sessions that this process has ended to make room. */
  evicted = 0
  readonly #warnedAt = new Map<string, number>()

  constructor(private readonly parts: Needs) {}

  get cap(): number {
    return (this.parts.config.maxSessions ?? this.parts.store.room) || Infinity
  }

  /** Called before anything is stored for a key. The last of the store's room is reserved for listed keys. */
  async requireRoom(pubkey: string, bytes: number): Promise<void> {
    const { store, access } = this.parts
    if (access.isListed(pubkey) || (await store.takeSpareRoom(bytes))) return
    this.#warn(NO_ROOM)
    throw new Refusal('unavailable', t('The store is nearly full. Try again in a few minutes.'))
  }

  /**
   * Gives how many sessions of its sort the key now holds, or 0 if it was not stored. Room is made afterwards,
   * so that a store which is full all the same loses no session.
   */
  async open(
    session: Omit<NewSession, 'isUnlisted'>,
    evict: Evict = ({ pubkey, sid }) => this.parts.store.endSessions(pubkey, [sid]),
  ): Promise<number> {
    const { store, access } = this.parts
    await this.requireRoom(session.pubkey, SESSION_BYTES)
    const { held, unlistedCount } = await store.openSession({
      ...session,
      isUnlisted: !access.isListed(session.pubkey),
    })
    // The store logs its own faults, and the new session is good either way.
    if (unlistedCount > this.cap) await this.#makeRoom(evict).catch(() => undefined)
    return held
  }

  async #makeRoom(evict: Evict): Promise<void> {
    const { store, access, config } = this.parts
    const oldest = await store.takeOldest(this.cap, config.sessionTtl * 1000)
    // A key may have been listed since it signed in.
    const unlisted = oldest.filter(({ pubkey }) => !access.isListed(pubkey))
    const ended = await Promise.all(unlisted.map(evict))
    for (const count of ended) this.evicted += count
    if (ended.some(Boolean)) this.#warn(AT_CAP)
  }

  #warn(message: string): void {
    const { clock, log } = this.parts
    if (clock() - (this.#warnedAt.get(message) ?? -Infinity) < WARNING_INTERVAL) return
    this.#warnedAt.set(message, clock())
    log.warn({ cap: this.cap, gaveWay: this.evicted }, message)
  }
}
