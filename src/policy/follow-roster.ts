import type { Logger } from 'pino'
import type { Config } from '../config/config.js'
import { causeOf, OperatorError, Refusal } from '../errors.js'
import type { Repeater } from '../repeater.js'
import { savedRevisions } from '../roster/folder-copy.js'
import type { RosterKeeper } from '../roster/keeper.js'
import { NO_ROSTER } from '../roster/roster.js'
import type { Store } from '../store/store.js'
import type { AccessPolicy } from './policy.js'

const POLL_INTERVAL = 250

export interface RosterAccess {
  /** Loads the roster's code, which a service that has no roster never does. */
  open(): Promise<RosterKeeper>
  /** Brings the policy's roster up to date. */
  look(): Promise<void>
  /** For a request that must see a change which another replica has only just made. Never rejects. */
  refresh(): Promise<void>
}

/** A roster stays in force when the access file loses the lines that let it be changed. */
export async function followRoster(
  policy: AccessPolicy,
  { dataDir }: Config,
  store: Store,
  log: Logger,
  repeater: Repeater,
): Promise<RosterAccess> {
  let keeper: Promise<RosterKeeper> | undefined
  const open = (): Promise<RosterKeeper> =>
    (keeper ??= import('../roster/keeper.js').then(
      ({ RosterKeeper }) =>
        new RosterKeeper({
          dataDir,
          redis: store.roster,
          warn: (line) => log.warn(line),
          onRead: (roster) => (policy.knownRoster = roster),
        }),
    ))

  async function isStored(): Promise<boolean> {
    const copies = await savedRevisions(dataDir).catch(() => [])
    return copies.length > 0 || Boolean((await store.roster?.read())?.stamp)
  }

  async function look(): Promise<void> {
    if (keeper || policy.rules.guardedRoles || (await isStored())) await (await open()).sync()
    else policy.knownRoster ??= NO_ROSTER
  }

  policy.knownRoster = undefined
  await look().catch((error) => error instanceof OperatorError && Promise.reject(error))
  repeater.every(POLL_INTERVAL, () =>
    look().catch((error) => {
      // The store logs its own faults.
      if (error instanceof Refusal) return
      throw error instanceof OperatorError
        ? error
        : new Error(
            `DATA_DIR: cannot keep a copy of the roster (${causeOf(error)}). It cannot be changed until that works.`,
          )
    }),
  )
  return { open, look, refresh: async () => (await open()).refresh() }
}
