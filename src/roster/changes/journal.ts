// Carries out what follows a change: what it ends, then its line in the log, its post and its event in the history.

import { randomBytes } from 'node:crypto'
import pLimit from 'p-limit'
import { chosenNameOf } from '../../access/identity.js'
import type { AccessWatch } from '../../access/losses/watch.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Resources } from '../../core/core.js'
import { toSeconds } from '../../util/clock.js'
import { ignoreRefusal } from '../../util/errors.js'
import { Signal } from '../../util/signal.js'
import type { HistoryEvent } from '../history/events.js'
import { eventId } from '../history/events.js'
import type { History } from '../history/history.js'
import type { ChangeRecord, PendingChange } from '../roster.js'

/** Another replica's change is left to that replica for this long. */
const HEAD_START_MS = 1000
const CLAIM_TTL_MS = 2000
const ARRIVALS = ['join', 'accept invitation', 'recover']

type Stamped = Pick<PendingChange, 'ids' | 'at' | 'record'>

export interface Happening {
  /** Such as "tell client". */
  action: string
  pubkey?: string | undefined
  client?: string
  id?: string
  outcome?: string
  reason?: string | undefined
}

export class Journal {
  /** Emitted before the history has the event. After a kill, it may be emitted again. */
  readonly changed = new Signal<{ record: ChangeRecord; event: HistoryEvent }>()
  /** What else happens apart from a request's own outcome. */
  readonly happened = new Signal<Happening>()
  readonly #ownTail = randomBytes(3).toString('hex')
  #lastId = { at: 0, count: 0 }
  /** By event id: when this replica first saw another's change pending. */
  #seenAt = new Map<string, number>()
  #nextFollowUp: Promise<void> | undefined
  readonly #inOrder = pLimit(1)

  constructor(
    private readonly parts: Pick<Resources, 'log' | 'clock' | 'store'> & {
      policy: AccessPolicy
      watch: AccessWatch
      history: History
    },
  ) {}

  /** Gives a record its time, and the ids of its events. */
  stamp(record: ChangeRecord): Stamped {
    const ids = [record, ...(record.rows ?? [])].map(() => this.#nextId())
    return { ids, at: toSeconds(this.parts.clock()), record }
  }

  isDone(change: PendingChange): boolean {
    return this.parts.history.has(change.ids[0] ?? '')
  }

  /** For a change outside the roster. */
  recordChange(record: ChangeRecord, message: string): Promise<void> {
    return this.#publish(this.stamp(record), message)
  }

  /** Finishes the roster's pending changes. It never rejects: the next call goes on from there. */
  followUp(): Promise<void> {
    this.#nextFollowUp ??= this.#inOrder(async () => {
      this.#nextFollowUp = undefined
      const { policy, watch, history } = this.parts
      const pending = policy.knownRoster?.pending ?? []
      if (pending.every((change) => this.isDone(change)) || !(await watch.look())) return
      await history.sync().catch(ignoreRefusal)
      const due = pending.filter((change) => !this.isDone(change))
      this.#seenAt = new Map(due.map(({ ids: [id = ''] }) => [id, this.#seenAt.get(id) ?? performance.now()]))
      const isOurs = await Promise.all(due.map((change) => this.#claim(change)))
      await Promise.all(due.map((change, index) => isOurs[index] && this.#publish(change, 'Roster changed.')))
    })
    return this.#nextFollowUp
  }

  record(happening: Happening, message: string, level: 'info' | 'warn' = 'info'): void {
    this.parts.log[level](happening, message)
    void this.happened.emit(happening)
  }

  /** It only spares a second post. The history has each id once, whoever writes it. */
  async #claim({ ids: [id = ''], record }: PendingChange): Promise<boolean> {
    const { store } = this.parts
    if (id.endsWith(this.#ownTail) || !store.queues) return true
    // An import comes from a command, and not from a replica.
    if (record.action !== 'import' && performance.now() - Number(this.#seenAt.get(id)) < HEAD_START_MS)
      return false
    return store.replaceRecord(`follow-up:${id}`, undefined, '1', CLAIM_TTL_MS).catch(() => true)
  }

  /** The event is written last, since it marks the change as done. */
  async #publish({ ids, at, record }: Stamped, message: string): Promise<void> {
    const { log, policy, history } = this.parts
    const { action, by, id: subject, own } = record
    const [event, ...rows] = [record, ...(record.rows ?? [])].map(({ pubkey, before, after }, index) => {
      const formerName = (before.name ?? before.username ?? undefined) as string | undefined
      const name = pubkey && (chosenNameOf(policy, pubkey) ?? formerName)
      return { id: ids[index], at, action, by, pubkey: pubkey ?? null, name, subject, before, after }
    }) as [HistoryEvent, ...HistoryEvent[]]
    log.info(record, message)
    await this.changed.emit({ record, event })
    if (rows.length > 0) await history.add('rows', rows)
    await history.add(own ? (ARRIVALS.includes(action) ? 'arrivals' : 'own') : 'changes', [event])
  }

  /** They go up within this process, even if its clock stands still or goes back. */
  #nextId(): string {
    const { at, count } = this.#lastId
    const now = this.parts.clock()
    this.#lastId =
      now > at || count === 0xffff ? { at: Math.max(now, at + 1), count: 0 } : { at, count: count + 1 }
    return eventId(this.#lastId.at, this.#lastId.count.toString(16).padStart(4, '0') + this.#ownTail)
  }
}
