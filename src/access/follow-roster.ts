import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from 'pino'
import type { Config } from '../config/config.js'
import type { Store } from '../core/store/store.js'
import { copiesIn, SETTLING_TIME } from '../roster/copies.js'
import { RosterEditor } from '../roster/editor.js'
import { RosterKeeper } from '../roster/keeper.js'
import type { Roster } from '../roster/roster.js'
import { NO_ROSTER } from '../roster/roster.js'
import { causeOf, OperatorError, Refusal } from '../util/errors.js'
import type { Repeater } from '../util/repeater.js'
import { t } from '../util/sentence.js'
import { removeAbandonedDrafts } from '../util/write-whole.js'
import type { AccessPolicy } from './policy.js'

const POLL_INTERVAL = 250

export const NO_ROSTER_WARNING =
  'The access file needs a roster, and there is none. That is right for a new service. If this one had members, blocks or passkeys, they are lost: check DATA_DIR and REDIS_URL, or run "nostr-auth roster import".'

export interface RosterAccess extends Pick<RosterEditor, 'change'>, Pick<RosterKeeper, 'refresh'> {
  /** Whether the roster has been read, and is known to be the newest. */
  isNewest(): boolean
  /** Whether no other replica can have a newer one that Redis has lost. */
  isSettled(): boolean
  /** Throws unless it is the newest, since a newer roster could block any key. */
  requireNewest(): void
  /** Waits until the other replicas have had time to see a change. A browser's next request may reach one. */
  spread(): Promise<void>
  setAsideFiles(): Promise<string[]>

  /** Calls this once there is a roster, or the access file needs one. Until then, no feature needs a timer for it. */
  whenInUse(start: () => void): void
}

/** A roster stays in force when the access file loses the lines that let it be changed. */
export async function followRoster(
  policy: AccessPolicy,
  { dataDir }: Config,
  store: Store,
  log: Logger,
  repeater: Repeater,
): Promise<RosterAccess> {
  const warn = (line: string): void => log.warn(line)
  const copies = copiesIn(dataDir, store.roster, warn)
  const { folder } = copies

  let beginUse = (): void => {}
  const inUse = new Promise<void>((resolve) => (beginUse = resolve))
  const whenInUse = (start: () => void): void => void inUse.then(start)
  const keeper = new RosterKeeper({ ...copies, warn, onRead })
  const editor = new RosterEditor(keeper)

  function onRead(roster: Roster): void {
    const { id, revision, keys } = roster
    if (!policy.knownRoster && revision) log.info({ id, revision, keys: keys.size }, 'Roster loaded.')
    else if (!policy.knownRoster && policy.needsRoster) warn(NO_ROSTER_WARNING)
    if (revision) beginUse()
    policy.knownRoster = roster
  }

  /** A service that has no use for a roster need not be allowed to look into DATA_DIR. */
  async function look(): Promise<void> {
    const mayHaveOne =
      keeper.current.revision ||
      policy.needsRoster ||
      (await folder.revisions().catch(() => [])).length > 0 ||
      (await store.roster?.readStamp()) ||
      copies.redis?.isPresent
    if (mayHaveOne) beginUse()
    if (mayHaveOne) await keeper.sync()
    else policy.knownRoster ??= NO_ROSTER
  }

  function report(error: unknown): void {
    // The store logs its own faults.
    if (error instanceof Refusal) return
    if (error instanceof OperatorError) throw error
    throw new Error(
      `DATA_DIR: cannot keep a copy of the roster (${causeOf(error)}). It cannot be changed until that works.`,
    )
  }

  const clearDrafts = (): Promise<unknown> =>
    Promise.all([dataDir, join(dataDir, 'lists')].map(removeAbandonedDrafts))
  policy.knownRoster = undefined
  await clearDrafts()
  await look().catch((error) => error instanceof OperatorError && Promise.reject(error))
  repeater.every(POLL_INTERVAL, () => look().catch(report))
  async function confirm(): Promise<void> {
    if (keeper.current.revision) await keeper.confirm().catch(() => undefined)
    if (!keeper.isConfirmed)
      throw new Error(
        'This replica cannot confirm that it has the newest roster, so it lets nobody in until it can.',
      )
  }
  whenInUse(() => {
    repeater.every(10_000, clearDrafts)
    repeater.every(1000, confirm)
  })
  const isNewest = (): boolean => policy.knownRoster !== undefined && keeper.isConfirmed
  return {
    whenInUse,
    isNewest,
    isSettled: () => editor.isSettled,
    requireNewest() {
      if (isNewest()) return
      throw new Refusal(
        'unavailable',
        'This replica cannot confirm that it has the newest roster. Try again shortly.',
        {},
        t('The store is not available. Try again shortly.'),
      )
    },
    change: (edit, handling) => editor.change(edit, handling),
    refresh: () => keeper.refresh(),
    spread: () => sleep(store.roster ? SETTLING_TIME / 2 : 0),
    setAsideFiles: () => folder.setAsideFiles(),
  }
}
