// The one place that notices what a key has lost, whether by the roster, the access file or a list.

import { setImmediate as nextTurn } from 'node:timers/promises'
import pLimit from 'p-limit'
import { Refusal } from '../errors.js'
import type { Client } from '../policy/clients/clients.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { Passkey, Roster } from '../roster/roster.js'
import type { Parts } from './parts.js'

/** Keys that are compared between two turns of the event loop. */
const SLICE = 200
const MAX_UNLISTED = 1_000_000
/** The policy treats all keys that it does not name alike, so this stands for them. */
const ANY_UNLISTED = ''
/** A replica that runs for a moment with an old access file must not shut anyone out for good. */
const SETTLED_AFTER = 60_000

interface View {
  policy: AccessPolicy
  clients: ReadonlyMap<string, Client>
}

/** Gets the clients that a key could open, and that must now sign it out. */
export type OnLoss = (pubkey: string, clients: Client[]) => Promise<void>

export class AccessWatch {
  /** The view up to which every loss has been dealt with, and the last one that was taken. */
  #done: View | undefined
  #seen: View | undefined
  #sweepAt: number
  readonly #inOrder = pLimit(1)

  constructor(
    private readonly parts: Pick<Parts, 'policy' | 'clients' | 'sessions' | 'store' | 'clock'>,
    private readonly onLoss: OnLoss,
  ) {
    this.#sweepAt = parts.clock() + SETTLED_AFTER
  }

  /** Takes the policy as it is at the call. If the store fails, the next call tries again. */
  async look(): Promise<void> {
    const { policy, clients, clock } = this.parts
    const seen = this.#seen
    if (!policy.knownRoster || !(seen || [...policy.lists.values()].every((list) => list.isRestored))) return
    const isSweepDue = clock() >= this.#sweepAt
    if (
      !isSweepDue &&
      seen?.policy.roster === policy.roster &&
      hasSameRules(seen, { policy, clients: clients.byId })
    )
      return
    const after = { policy: policy.snapshot(), clients: clients.byId }
    this.#seen = after
    if (isSweepDue) this.#sweepAt = Infinity
    try {
      await this.#inOrder(async () => {
        if (this.#done) await this.#compare(this.#done, after)
        this.#done = after
        if (isSweepDue) await this.#sweep(after.policy)
      })
    } catch (error) {
      this.#seen = this.#done
      if (isSweepDue) this.#sweepAt = 0
      // The store logs its own faults.
      if (!(error instanceof Refusal)) throw error
    }
  }

  async #compare(earlier: View, later: View): Promise<void> {
    const [before, after] = [earlier.policy, later.policy]
    const listening = [...later.clients.values()].filter(
      ({ id, logoutUri }) => logoutUri && earlier.clients.has(id),
    )
    if (listening.length === 0 && !before.needsRoster && !after.needsRoster && !before.roster.revision) return
    const lossOf = (pubkey: string): { isNewlyGuarded: boolean; clients: Client[] } => {
      const isNewlyGuarded = after.isGuarded(pubkey) && !before.isGuarded(pubkey)
      const isLost = ({ id, roles }: Client): unknown =>
        before.rolesOf(pubkey, earlier.clients.get(id)?.roles) &&
        (isNewlyGuarded || !after.rolesOf(pubkey, roles))
      return { isNewlyGuarded, clients: listening.filter(isLost) }
    }
    const { isNewlyGuarded, clients } = lossOf(ANY_UNLISTED)
    const keys = hasSameRules(earlier, later)
      ? editedKeys(before.roster, after.roster)
      : [
          ...before.namedKeys(),
          ...after.namedKeys(),
          ...(await this.#unlistedIf(isNewlyGuarded || clients.length > 0)),
        ]

    await inSlices(keys, async (pubkey) => {
      const isGone = ({ id }: Passkey): boolean => !after.passkeysOf(pubkey).some((kept) => kept.id === id)
      const removed = before
        .passkeysOf(pubkey)
        .filter(isGone)
        .map(({ id }) => id)
      // The judge refuses them already. Ending them keeps an import of an older roster from reviving them.
      if (removed.length > 0)
        await this.parts.sessions.end(pubkey, ({ record }) => removed.includes(record.passkey ?? ''))
      const { isNewlyGuarded, clients } = lossOf(pubkey)
      if (isNewlyGuarded) await this.#shutOut(pubkey)
      if (clients.length > 0) await this.onLoss(pubkey, clients)
      if (before.isListed(pubkey) && !after.isListed(pubkey) && after.rules.allowsUnlisted)
        await this.#markUnlisted(pubkey)
    })
  }

  /** For keys that became guarded while no replica ran. */
  async #sweep(policy: AccessPolicy): Promise<void> {
    if (!policy.rules.guardedRoles) return
    const keys = [...policy.namedKeys(), ...(await this.#unlistedIf(policy.isGuarded(ANY_UNLISTED)))]
    await inSlices(keys, (pubkey) => policy.isGuarded(pubkey) && this.#shutOut(pubkey))
  }

  /** They are marked and not ended, so that a refresh can still say that a passkey is needed. */
  async #shutOut(pubkey: string): Promise<void> {
    const { sessions } = this.parts
    for (const session of await sessions.list(pubkey))
      if (!session.record.passkey && !session.record.isShutOut)
        await sessions.amend(session, () => ({ isShutOut: true }))
  }

  /** The default still lets this key in, and only the store's index can find it when that ends. */
  async #markUnlisted(pubkey: string): Promise<void> {
    const { sessions, store, clock } = this.parts
    for (const session of await sessions.list(pubkey))
      await store.markUnlisted(session, Math.max(1, session.record.expiresAt - clock()))
  }

  async #unlistedIf(areConcerned: boolean): Promise<string[]> {
    return areConcerned ? this.parts.store.unlistedKeys(MAX_UNLISTED) : []
  }
}

function hasSameRules(one: View, other: View): boolean {
  return one.clients === other.clients && one.policy.hasRulesOf(other.policy)
}

function editedKeys({ keys: before }: Roster, { keys: after }: Roster): string[] {
  return [...before.keys(), ...after.keys()].filter((pubkey) => before.get(pubkey) !== after.get(pubkey))
}

async function inSlices(keys: string[], visit: (pubkey: string) => unknown): Promise<void> {
  const all = [...new Set(keys)]
  for (let at = 0; at < all.length; at += SLICE) {
    if (at > 0) await nextTurn()
    await Promise.all(all.slice(at, at + SLICE).map(visit))
  }
}
