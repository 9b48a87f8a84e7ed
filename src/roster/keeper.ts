import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { causeOf, OperatorError, Refusal } from '../errors.js'
import { isWritable } from '../files/write-whole.js'
import type { RosterStore } from '../store/store.js'
import { FolderCopy } from './folder-copy.js'
import { formatRoster } from './format.js'
import { isSame, leadsTo, newestOf, nextRevision } from './lineage.js'
import { RedisCopy } from './redis-copy.js'
import { LIMITS, NO_ROSTER, type Roster } from './roster.js'

/** Long enough for every running replica to look at Redis, and to put back a newer copy if it has one. */
const SETTLING_TIME = 1200
const MAX_WAITING = 1000
const MAX_TRYING_TIME = 20_000

export interface KeeperParts {
  dataDir: string
  redis: RosterStore | undefined
  warn(line: string): void
  onRead(roster: Roster): void
}

/** Keeps the roster the same in Redis, in DATA_DIR and in this process, and changes it by compare-and-set. */
export class RosterKeeper {
  readonly folder: FolderCopy
  readonly redis: RedisCopy | undefined
  current = NO_ROSTER
  readonly #queue = pLimit(1)
  #unsettledAt = -Infinity
  #refreshing: Promise<void> | undefined
  #lastSetAside: Roster | undefined

  constructor(private readonly parts: KeeperParts) {
    this.folder = new FolderCopy(parts.dataDir)
    this.redis = parts.redis && new RedisCopy(parts.redis)
  }

  /** Rejects if a copy is damaged or cannot be saved, or Redis is not available. */
  sync(): Promise<void> {
    return this.#queue(() => this.#sync())
  }

  /** For a request that must see a change which another replica has only just made. */
  refresh(): Promise<void> {
    this.#refreshing ??= this.#queue(() => {
      this.#refreshing = undefined
      return this.#sync().catch(() => undefined)
    })
    return this.#refreshing
  }

  /** Waits until the other replicas have had time to see a change. A browser's next request may reach one. */
  async spread(): Promise<void> {
    if (this.redis) await sleep(SETTLING_TIME / 2)
  }

  /** `edit` may run more than once. Resolves when the change is saved, with false if there was none to make. */
  async change(edit: (roster: Roster) => Roster): Promise<boolean> {
    if (this.#queue.pendingCount > MAX_WAITING) throw unchanged('too many changes are waiting')
    const deadline = performance.now() + MAX_TRYING_TIME
    return this.#queue(() => this.#change(edit, deadline)).catch((error) => {
      if (error instanceof Refusal) throw error
      this.parts.warn(`The roster cannot be changed: ${causeOf(error)}`)
      throw unchanged(
        error instanceof OperatorError
          ? 'a copy of it is damaged'
          : `it cannot be saved in DATA_DIR (${causeOf(error)})`,
      )
    })
  }

  /** For an import, which is the one thing that may take a damaged roster's place. */
  async setDamageAside(): Promise<void> {
    const { folder, redis, parts } = this
    const note = (path: string): void => parts.warn(`A damaged roster is set aside in ${path}.`)
    await folder.read().catch(async () => note(await folder.setDamagedAside()))
    await redis?.read().catch(async (error) => {
      if (error instanceof Refusal) throw error
      note(await folder.setDamagedAside(await redis.disregard()))
    })
  }

  async #change(edit: (roster: Roster) => Roster, deadline: number): Promise<boolean> {
    // An empty Redis may just have lost a roster that this replica never saw.
    if (this.current === NO_ROSTER && this.redis) this.#unsettledAt = performance.now()
    while (performance.now() < deadline) {
      await this.#sync()
      if (performance.now() - this.#unsettledAt < SETTLING_TIME) {
        await sleep(100)
        continue
      }
      const edited = edit(this.current)
      if (edited === this.current) return false
      if (await this.#commit(nextRevision(this.current, edited))) return true
    }
    throw unchanged('other changes kept coming first')
  }

  /** The disk comes first, so that a full one refuses the change before any replica has seen it. */
  async #commit(next: Roster): Promise<boolean> {
    const { folder, redis } = this
    const bytes = await formatRoster(next)
    if (bytes.length > LIMITS.mebibytes * 2 ** 20)
      throw new Refusal('conflict', `The roster is full: it takes at most ${LIMITS.mebibytes} MiB.`)
    const share = async (): Promise<boolean> => (redis ? redis.replace(next, bytes) : true)
    const keepsCopy = await isWritable(folder.folder)
    if (!keepsCopy && !redis) throw unchanged('there is no REDIS_URL, and DATA_DIR is not writable')
    if (!(await (keepsCopy ? folder.save(next, bytes, share) : share()))) return false
    this.#use(next)
    return true
  }

  async #sync(): Promise<void> {
    const { folder, redis, current } = this
    // A copy that is damaged while the service runs must not keep a block in Redis from arriving.
    let damage: unknown
    const copy = await folder.read().catch((error) => {
      if (current === NO_ROSTER) throw error
      damage = error
      return undefined
    })
    const shared = await redis?.read().catch((error) => {
      this.#unsettledAt = performance.now()
      throw error
    })
    const known = [shared, copy, current].flatMap((one) => (one?.revision ? [one] : []))
    const newest = newestOf(known) ?? NO_ROSTER
    this.#use(newest)
    if (newest === NO_ROSTER) return

    for (const one of known) if (!leadsTo(one, newest)) await this.#setAside(one, isSame(one, copy))
    if (redis && !isSame(newest, shared)) {
      this.#unsettledAt = performance.now()
      if (await redis.replace(newest))
        this.parts.warn(
          `Redis had ${shared ? 'an older' : 'no'} roster, so revision ${newest.revision} was put back from this replica's copy.`,
        )
    }
    if (damage) throw damage
    if (!isSame(newest, copy) && (await isWritable(folder.folder))) await folder.save(newest)
  }

  async #setAside(roster: Roster, isTheCopy: boolean): Promise<void> {
    const canWrite = await isWritable(this.folder.folder)
    const path = canWrite
      ? await this.folder.setAside(roster, isTheCopy)
      : `${this.folder.folder} at most, which is not writable`
    if (isSame(roster, this.#lastSetAside)) return
    this.#lastSetAside = roster
    const what = roster.id === this.current.id ? 'with changes that the present one lacks' : 'with another id'
    this.parts.warn(`A roster ${what} is not in force, and was not merged. It is set aside in ${path}.`)
  }

  #use(roster: Roster): void {
    this.current = roster
    this.parts.onRead(roster)
  }
}

function unchanged(cause: string): Refusal {
  return new Refusal('unavailable', `The roster was not changed: ${cause}.`)
}
