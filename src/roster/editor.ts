import { setTimeout as sleep } from 'node:timers/promises'
import { causeOf, OperatorError, Refusal } from '../util/errors.js'
import { t } from '../util/sentence.js'
import { notChanged, SETTLING_TIME } from './copies.js'
import type { RosterKeeper } from './keeper.js'
import type { Roster } from './roster.js'
import { NO_ROSTER } from './roster.js'

const MAX_WAITING = 1000
const MAX_TRYING_TIME = 20_000
const IN_DOUBT = t(
  'The store did not confirm the change, so it may or may not be saved. Look, and if need be try again.',
)

const REFUSED = t(
  'The change was not saved, because Redis refused it. The log says why. To shut a key out meanwhile, put it under “blocked” in the access file.',
)

/** Gives the same roster if there is nothing to change, and throws to refuse. It may run more than once. */
export type Edit = (roster: Roster) => Roster

export interface Handling {
  /** It is taken however many are waiting, and goes before them. */
  isUrgent?: boolean | undefined
}

interface PendingEdit extends Handling {
  edit: Edit
  deadline: number
  resolve(isChanged: boolean): void
  reject(error: unknown): void
}

/** Changes the roster by compare-and-set. Changes that wait together are saved together, as one revision. */
export class RosterEditor {
  readonly #waiting = new Set<PendingEdit>()
  #isWorking = false

  constructor(
    private readonly keeper: RosterKeeper,
    private readonly settlingTime = SETTLING_TIME,
  ) {}

  /** Resolves when the change is saved, with false if there was none to make. */
  async change(edit: Edit, handling: Handling = {}): Promise<boolean> {
    if (this.#waiting.size >= MAX_WAITING && !handling.isUrgent)
      throw notChanged(t('too many changes are waiting'))
    return new Promise((resolve, reject) => {
      this.#waiting.add({ ...handling, edit, deadline: this.keeper.now() + MAX_TRYING_TIME, resolve, reject })
      if (!this.#isWorking) void this.#work()
    })
  }

  /** False while another replica may yet put back a newer roster that Redis has lost. */
  get isSettled(): boolean {
    const { keeper } = this
    if (keeper.current === NO_ROSTER && keeper.parts.redis) return false
    return keeper.now() - keeper.unsettledAt >= this.settlingTime
  }

  async #work(): Promise<void> {
    const { keeper } = this
    this.#isWorking = true
    // An empty Redis may just have lost a roster that this replica never saw.
    if (keeper.current === NO_ROSTER && keeper.parts.redis) keeper.unsettledAt = keeper.now()
    while (this.#waiting.size > 0) {
      const pause = await keeper
        .inTurn(() => this.#tryToSave())
        .catch((error) => this.#fail(this.#waiting, error))
      const late = [...this.#waiting].filter(({ deadline }) => deadline < keeper.now())
      this.#fail(late, notChanged(t('other changes kept coming first')))
      if (this.#waiting.size > 0) await sleep(pause ?? 0)
    }
    this.#isWorking = false
  }

  /** Gives how long to wait before the next try. */
  async #tryToSave(): Promise<number> {
    const { keeper } = this
    await keeper.syncInTurn()
    const began = keeper.now()
    if (began - keeper.unsettledAt < this.settlingTime) return 100
    const isSaved = await this.#save(
      [...this.#waiting].sort((a, b) => Number(b.isUrgent ?? 0) - Number(a.isUrgent ?? 0)),
    )
    // After a win, other replicas get as long as it took, so that a busy one cannot shut them out.
    return isSaved && keeper.parts.redis ? keeper.now() - began : 0
  }

  async #save(batch: PendingEdit[]): Promise<boolean> {
    const { keeper } = this
    let roster = keeper.current

    // A refusal may rest on an earlier change of the batch, so it too is given only once that is saved.
    const answers = batch.map((waiting) => {
      try {
        const before = roster
        roster = waiting.edit(before)
        const isChanged = roster !== before

        return () => waiting.resolve(isChanged)
      } catch (error) {
        return () => waiting.reject(error)
      }
    })
    try {
      if (roster !== keeper.current && !(await keeper.commitInTurn(roster))) return false
    } catch (error) {
      // If together they are too large, the first may still fit.
      if (error instanceof Refusal && error.code === 'conflict' && batch.length > 1)
        return this.#save(batch.slice(0, 1))
      const isFromRedis = keeper.parts.redis && error instanceof Refusal && error.code === 'unavailable'
      this.#fail(
        batch,
        isFromRedis ? new Refusal('unavailable', error.details.wasRefused ? REFUSED : IN_DOUBT) : error,
      )
      return false
    }
    for (const waiting of batch) this.#waiting.delete(waiting)
    for (const answer of answers) answer()
    return true
  }

  #fail(batch: Iterable<PendingEdit>, error: unknown): undefined {
    if (!(error instanceof Refusal)) this.keeper.parts.warn(`The roster cannot be changed: ${causeOf(error)}`)
    const cause =
      error instanceof OperatorError
        ? t('a copy of it is damaged or in conflict, as the log explains')
        : t('it cannot be saved in DATA_DIR ({error})', { error: causeOf(error) })
    for (const waiting of batch) {
      this.#waiting.delete(waiting)
      waiting.reject(error instanceof Refusal ? error : notChanged(cause))
    }
  }
}
