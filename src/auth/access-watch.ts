// The one place that notices what a key has lost, whether by the roster, the access file or a list.

import { setImmediate as nextTurn } from 'node:timers/promises'
import pLimit from 'p-limit'
import { Refusal } from '../errors.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { Passkey, Roster } from '../roster/roster.js'
import type { Parts } from './parts.js'

/** Keys that are compared between two turns of the event loop. */
const SLICE = 200
const MAX_UNLISTED = 1_000_000
/** A replica that runs for a moment with an old access file must not shut anyone out for good. */
const SETTLED_AFTER = 60_000

export class AccessWatch {
  /** The policy up to which every loss has been dealt with, and the last one that was seen. */
  #done: AccessPolicy | undefined
  #seen: AccessPolicy | undefined
  #sweepAt: number
  readonly #inOrder = pLimit(1)

  constructor(private readonly parts: Parts) {
    this.#sweepAt = parts.clock() + SETTLED_AFTER
  }

  /** Takes the policy as it is at the call. If the store fails, the next call tries again. */
  async look(): Promise<void> {
    const { policy, clock } = this.parts
    const isWhole =
      policy.knownRoster && (this.#seen || [...policy.lists.values()].every((list) => list.isRestored))
    if (!isWhole) return
    const isSame = this.#seen?.roster === policy.roster && policy.hasRulesOf(this.#seen)
    const isSweepDue = clock() >= this.#sweepAt
    if (isSame && !isSweepDue) return
    const after = policy.snapshot()
    this.#seen = after
    if (isSweepDue) this.#sweepAt = Infinity
    try {
      await this.#inOrder(async () => {
        if (this.#done) await this.#compare(this.#done, after)
        this.#done = after
        // For keys that became guarded while no replica ran.
        if (isSweepDue && after.rules.guardedRoles)
          await inSlices(
            await this.#allKeys(after),
            (pubkey) => after.isGuarded(pubkey) && this.#shutOut(pubkey),
          )
      })
    } catch (error) {
      this.#seen = this.#done
      if (isSweepDue) this.#sweepAt = 0
      // The store logs its own faults.
      if (!(error instanceof Refusal)) throw error
    }
  }

  async #compare(before: AccessPolicy, after: AccessPolicy): Promise<void> {
    const keys = after.hasRulesOf(before)
      ? editedKeys(before.roster, after.roster)
      : await this.#allKeys(before, after)
    await inSlices(keys, async (pubkey) => {
      const isGone = ({ id }: Passkey): boolean => !after.passkeysOf(pubkey).some((kept) => kept.id === id)
      const removed = before
        .passkeysOf(pubkey)
        .filter(isGone)
        .map(({ id }) => id)
      // The judge refuses them already. Ending them keeps an import of an older roster from reviving them.
      if (removed.length > 0)
        await this.parts.sessions.end(pubkey, ({ record }) => removed.includes(record.passkey ?? ''))
      if (after.isGuarded(pubkey) && !before.isGuarded(pubkey)) await this.#shutOut(pubkey)
    })
  }

  /** They are marked and not ended, so that a refresh can still say that a passkey is needed. */
  async #shutOut(pubkey: string): Promise<void> {
    const { sessions } = this.parts
    for (const session of await sessions.list(pubkey))
      if (!session.record.passkey && !session.record.isShutOut)
        await sessions.amend(session, () => ({ isShutOut: true }))
  }

  async #allKeys(...policies: AccessPolicy[]): Promise<Set<string>> {
    // What the unlisted keys may do depends on so little that they can nearly always be left out.
    const standings = policies.map((policy) => `${policy.rolesOf('')} ${policy.isGuarded('')}`)
    const concernsUnlisted =
      policies.length === 1 ? policies[0]?.isGuarded('') : standings[0] !== standings[1]
    const unlisted = concernsUnlisted ? await this.parts.store.unlistedKeys(MAX_UNLISTED) : []
    return new Set([...policies.flatMap((policy) => [...policy.namedKeys()]), ...unlisted])
  }
}

function editedKeys({ keys: before }: Roster, { keys: after }: Roster): Set<string> {
  return new Set(
    [...before.keys(), ...after.keys()].filter((pubkey) => before.get(pubkey) !== after.get(pubkey)),
  )
}

async function inSlices(keys: Set<string>, visit: (pubkey: string) => unknown): Promise<void> {
  const all = [...keys]
  for (let at = 0; at < all.length; at += SLICE) {
    if (at > 0) await nextTurn()
    await Promise.all(all.slice(at, at + SLICE).map(visit))
  }
}
