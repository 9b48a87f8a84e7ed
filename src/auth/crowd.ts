import type { Logger } from 'pino'
import type { Clock } from '../clock.js'
import type { Config } from '../config/config.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { NewSession, Store } from '../store/store.js'

const WARNING_INTERVAL = 3_600_000

interface Needs {
  store: Store
  policy: Pick<AccessPolicy, 'isNamed'>
  config: Pick<Config, 'maxSessions' | 'sessionTtl'>
  clock: Clock
  log: Logger
}

/** Keys cost nothing, so the sessions of those that the policy does not name share one cap. */
export class Crowd {
  /** Sessions that this process has ended to make room. */
  gaveWay = 0
  #warnedAt = -Infinity

  constructor(private readonly parts: Needs) {}

  get cap(): number {
    return (this.parts.config.maxSessions ?? this.parts.store.room) || Infinity
  }

  /**
   * Gives how many sessions of its sort the key now holds, or 0 if it was not stored. Room is made afterwards,
   * so that a store which is full all the same loses no session.
   */
  async open(session: Omit<NewSession, 'inCrowd'>): Promise<number> {
    const { store, policy } = this.parts
    const { held, crowdSize } = await store.openSession({
      ...session,
      inCrowd: !policy.isNamed(session.pubkey),
    })
    // The store logs its own faults, and the new session is good either way.
    if (crowdSize > this.cap) await this.#makeRoom().catch(() => undefined)
    return held
  }

  async #makeRoom(): Promise<void> {
    const { store, policy, config } = this.parts
    const oldest = await store.takeOldest(this.cap, config.sessionTtl * 1000)
    // A key may have been named since it signed in.
    const unnamed = oldest.filter(({ pubkey }) => !policy.isNamed(pubkey))
    const ended = await Promise.all(unnamed.map(({ pubkey, sid }) => store.endSessions(pubkey, [sid])))
    for (const count of ended) this.gaveWay += count
    if (ended.some(Boolean)) this.#warn()
  }

  #warn(): void {
    const { clock, log } = this.parts
    if (clock() - this.#warnedAt < WARNING_INTERVAL) return
    this.#warnedAt = clock()
    log.warn(
      { cap: this.cap, gaveWay: this.gaveWay },
      'Sessions have reached MAX_SESSIONS, so the oldest ones of unnamed keys give way. Name your users in the access file, or raise the cap.',
    )
  }
}
