import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import type { Clock } from '../util/clock.js'
import { isWritable } from '../util/write-whole.js'
import type { Copies } from './copies.js'
import { commit, conflictBetween } from './copies.js'
import { choose, isSame, nextRevision } from './lineage.js'
import type { Roster } from './roster.js'
import { NO_ROSTER } from './roster.js'

/** How long a replica goes on admitting without having confirmed that it has the newest roster. */
const TRUSTED_FOR = 5000
const MAX_REFRESH_WAIT = 2000

export interface KeeperParts extends Copies {
  warn(line: string): void
  onRead(roster: Roster): void
  /** A clock that never jumps, in milliseconds. */
  now?: Clock
}

/** Keeps the roster the same in Redis, in DATA_DIR and in this process. */
export class RosterKeeper {
  current = NO_ROSTER
  /** When Redis was last seen to have lost something that another replica may yet put back. */
  unsettledAt = -Infinity
  /** Syncing and saving take turns here. */
  readonly inTurn = pLimit(1)
  readonly now: Clock
  #confirmed: { at: number; stamp: string | undefined } = { at: -Infinity, stamp: undefined }
  #nextSync: Promise<void> | undefined
  /** Rosters that lost, until a file holds them. */
  readonly #losers = new Map<string | undefined, Roster>()
  #lastSetAside: Roster | undefined

  constructor(readonly parts: KeeperParts) {
    this.now = parts.now ?? (() => performance.now())
  }

  /** False once there may be a newer roster, with a block that this replica has not seen. */
  get isConfirmed(): boolean {
    const hasRoster = this.current !== NO_ROSTER || this.parts.redis?.isPresent
    return !hasRoster || this.now() - this.#confirmed.at < TRUSTED_FOR
  }

  /** Whether nothing is newer. It waits for no transfer and no change. */
  async confirm(): Promise<boolean> {
    const { redis, folder } = this.parts
    const at = this.now()
    const isNewest = redis
      ? (await redis.store.readStamp()) === this.#confirmed.stamp
      : ((await folder.revisions())[0] ?? 0) <= this.current.revision
    if (isNewest) this.#confirmed.at = Math.max(at, this.#confirmed.at)
    return isNewest
  }

  /** For a request that must see a change which another replica has only just made. False if it may not. */
  async refresh(): Promise<boolean> {
    const isNewest = await this.confirm().catch(() => undefined)
    if (isNewest !== false) return isNewest === true
    const synced = this.sync().then(
      () => true,
      () => false,
    )
    return Promise.race([synced, sleep(MAX_REFRESH_WAIT, false, { ref: false })])
  }

  /** Rejects if a copy is damaged or cannot be saved, or Redis is not available. Callers that wait share one. */
  sync(): Promise<void> {
    this.#nextSync ??= this.inTurn(() => {
      this.#nextSync = undefined
      return this.syncInTurn()
    })
    return this.#nextSync
  }

  async syncInTurn(): Promise<void> {
    const { folder, redis, warn } = this.parts
    const { current } = this
    // A copy that is damaged while the service runs must not keep a block in Redis from arriving.
    let damage: unknown
    const copy = await folder.read(current).catch((error) => {
      if (current === NO_ROSTER) throw error
      damage = error
      return undefined
    })
    const at = this.now()
    const shared = await redis?.read(copy ?? current).catch((error) => {
      this.unsettledAt = this.now()
      throw error
    })
    const { highest, isConflict, toSetAside } = choose(shared, copy, current)
    if (shared && isConflict) throw conflictBetween(this.parts, highest, shared)
    for (const loser of toSetAside)
      if (!isSame(loser, this.#lastSetAside)) this.#losers.set(loser.lineage[0], loser)
    // Without Redis, the damaged copy may be the newer one.
    if (redis || !damage) this.#use(highest, at)
    if (highest === NO_ROSTER) return

    for (const [tag, loser] of this.#losers) {
      await folder.setAside(loser, highest)
      this.#losers.delete(tag)
      // A copy that cannot be removed would be set aside at every turn.
      this.#lastSetAside = (await isWritable(folder.folder)) ? undefined : loser
    }
    if (redis && !isSame(highest, shared)) {
      this.unsettledAt = this.now()
      if (await redis.replace(highest))
        warn(
          `Redis had ${shared ? 'an older' : 'no'} roster, so revision ${highest.revision} was put back from this replica's copy.`,
        )
    }
    if (damage) throw damage
    if (!isSame(highest, copy) && (await isWritable(folder.folder))) await folder.save(highest)
  }

  /**
   * Makes these contents the next revision. False if another replica was first. After a rejection it may be in force
   * all the same: Redis may have taken it, and only its answer been lost.
   */
  async commitInTurn(contents: Roster): Promise<boolean> {
    const next = nextRevision(this.current, contents)
    const at = this.now()
    const isSaved = await commit(this.parts, next)
    if (isSaved) this.#use(next, at)
    return isSaved
  }

  #use(roster: Roster, at: number): void {
    const before = this.current
    this.current = isSame(roster, before) ? before : roster
    this.#confirmed = { at: Math.max(at, this.#confirmed.at), stamp: this.parts.redis?.stamp }
    this.parts.onRead(this.current)
  }
}
