// The one place that notices what a key has lost, whether by the roster, the access file or a list.

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import type { Core } from '../../core/core.js'
import { endsIn } from '../../roster/indexes.js'
import type { Roster } from '../../roster/roster.js'
import { ignoreRefusal } from '../../util/errors.js'
import { Signal } from '../../util/signal.js'
import type { Clients } from '../clients/clients.js'
import type { AccessPolicy } from '../policy.js'
import { endWhatIsLost, shutOut } from './endings.js'
import type { Loss, SharedLoss, View } from './losses.js'
import { ANY_UNLISTED, endsSomething, lossesBetween } from './losses.js'

/** Keys that are compared between two turns of the event loop. */
const SLICE = 200
const MAX_UNLISTED = 1_000_000
/** A replica that runs for a moment with an old access file must not shut anyone out for good. */
const SETTLED_AFTER = 60_000
const LAST_WAIT = 1000

export class AccessWatch {
  /** If a listener rejects, the loss is emitted again. */
  readonly lost = new Signal<Loss>()
  /** Takes the place of `lost` where more than a slice of keys lose clients, and nothing else. */
  readonly lostTogether = new Signal<SharedLoss>()
  /** Emitted once for each new view of the policy. */
  readonly changed = new Signal<AccessPolicy>()
  /** The view up to which every loss has been dealt with, and the last one that was taken. */
  #done: View | undefined
  #seen: View | undefined
  #sweepAt: number
  /** Keys whose loss depends on a list that is loading, each with the last view in which it had its access. */
  readonly #undecided = new Map<string, View>()
  readonly #inOrder = pLimit(1)

  constructor(
    private readonly parts: Pick<Core, 'sessions' | 'store' | 'clock' | 'access'> & {
      policy: AccessPolicy
      clients: Clients
      /** This roster without the changes that no replica has followed up. */
      undoPending(roster: Roster): Promise<Roster>
    },
  ) {
    this.#sweepAt = parts.clock() + SETTLED_AFTER
  }

  /** Deals with all that was lost up to this call. False if it could not, and then the next call tries again. */
  async look(): Promise<boolean> {
    const { policy, clients, clock, access, undoPending } = this.parts
    const [seen, hasHook] = [this.#seen, Boolean(access.hook)]
    const canBegin = [...policy.lists.values()].every((list) => list.isRestored)
    if (!policy.knownRoster || !(seen || canBegin)) return false
    const isSweepDue = clock() >= this.#sweepAt
    const isUnchanged =
      seen?.policy.roster === policy.roster &&
      seen.policy.endsPassed === policy.endsPassed &&
      hasSameRules(seen, { policy, clients: clients.byId, hasHook })
    if (isUnchanged && !isSweepDue) return this.#inOrder(() => this.#done === seen)
    const after = { policy: policy.snapshot(), clients: clients.byId, hasHook }
    this.#seen = after
    if (isSweepDue) this.#sweepAt = Infinity
    try {
      await this.#inOrder(async () => {
        // A start goes back to before all that may be unfinished: pending changes, and ends that are not marked.
        this.#done ??= {
          ...after,
          policy: after.policy.withRoster(await undoPending(after.policy.roster)).snapshotBeforeEnds(),
        }
        await this.#compare(this.#done, after)
        if (!after.policy.isUndecided(ANY_UNLISTED)) await this.#decide(after)
        await this.changed.emit(after.policy)
        this.#done = after
        if (isSweepDue) await this.#sweep(after.policy)
      })
      return true
    } catch (error) {
      this.#seen = this.#done
      if (isSweepDue) this.#sweepAt = 0
      ignoreRefusal(error)
      return false
    }
  }

  async #compare(earlier: View, later: View): Promise<void> {
    const [before, after] = [earlier.policy, later.policy]
    const isAnyListening = [...later.clients.values()].some(({ logoutUri }) => logoutUri)
    const hasRoster = before.needsRoster || after.needsRoster || after.roster.revision > 0
    if (!isAnyListening && !hasRoster) return
    const lossOf = lossesBetween(earlier, later)
    const ofUnlisted = lossOf(ANY_UNLISTED)
    const { isNewlyGuarded, clients, isUndecided } = ofUnlisted
    const isSameRules = hasSameRules(earlier, later)
    const named = new Set(
      isSameRules
        ? [
            ...editedKeys(before.roster, after.roster),
            ...endsIn(after.roster)
              .slice(before.roster === after.roster ? before.endsPassed : 0, after.endsPassed)
              .map(({ pubkey }) => pubkey),
          ]
        : [...before.namedKeys(), ...after.namedKeys()],
    )
    const unlisted = await this.#unlistedIf(
      !isSameRules && (isNewlyGuarded || clients.length > 0 || isUndecided),
    )
    const losses: Loss[] = []
    await inSlices([...new Set([...named, ...unlisted])], (pubkey) => {
      const loss = named.has(pubkey) ? lossOf(pubkey) : { ...ofUnlisted, pubkey }
      if (loss.isUndecided && !this.#undecided.has(pubkey)) this.#undecided.set(pubkey, earlier)
      if (loss.clients.length > 0 || endsSomething(loss)) losses.push(loss)
    })
    if (losses.length > SLICE) await this.#actOnCrowd(losses, after)
    else await inSlices(losses, (loss) => this.#act(loss))
  }

  /** Telling clients of each key would take too long here, so that is handed on. A block still goes first. */
  async #actOnCrowd(losses: Loss[], policy: AccessPolicy): Promise<void> {
    const blocked = new Set(losses.filter(({ pubkey }) => policy.isBlocked(pubkey)).slice(0, SLICE))
    const atOnce = [...blocked]
    const shared = new Map<string, { pubkeys: string[]; clients: readonly string[] }>()
    for (const loss of losses.filter((one) => !blocked.has(one))) {
      const { pubkey, clients } = loss
      const group = shared.get(String(clients)) ?? { pubkeys: [], clients }
      if (endsSomething(loss)) atOnce.push({ ...loss, isUrgent: false })
      else {
        group.pubkeys.push(pubkey)
        shared.set(String(clients), group)
      }
    }
    for (const group of shared.values()) await this.lostTogether.emit(group)
    await inSlices(atOnce, (loss) => this.#act(loss))
  }

  /** The listeners come first, while the sessions that they may tell of are still there. */
  async #act(loss: Loss): Promise<void> {
    await this.lost.emit(loss)
    await endWhatIsLost(this.parts, loss)
  }

  async #decide(present: View): Promise<void> {
    const views = new Map(
      [...new Set(this.#undecided.values())].map((view) => [view, lossesBetween(view, present, false)]),
    )
    await inSlices([...this.#undecided.keys()], async (pubkey) => {
      const loss = views.get(this.#undecided.get(pubkey) as View)?.(pubkey)
      // All else that it lost was dealt with at the time.
      if (loss) await this.lost.emit(loss)
      this.#undecided.delete(pubkey)
    })
  }

  /** For a stop. A list gets a moment to load. After that a needless sign-out is better than a lost one. */
  async lookLast(): Promise<void> {
    await this.look()
    for (let waited = 0; this.#undecided.size > 0 && waited < LAST_WAIT; waited += 100)
      await sleep(100).then(() => this.look())
    await this.#inOrder(() => this.#done && this.#decide(this.#done)).catch(ignoreRefusal)
  }

  /** For keys that became guarded while no replica ran. */
  async #sweep(policy: AccessPolicy): Promise<void> {
    if (!policy.rules.guardedRoles) return
    const keys = [...policy.namedKeys(), ...(await this.#unlistedIf(policy.isGuarded(ANY_UNLISTED)))]
    await inSlices([...new Set(keys)], (pubkey) => policy.isGuarded(pubkey) && shutOut(this.parts, pubkey))
  }

  async #unlistedIf(areConcerned: boolean): Promise<string[]> {
    return areConcerned ? this.parts.store.unlistedKeys(MAX_UNLISTED) : []
  }
}

function hasSameRules(one: View, other: View): boolean {
  const isRestrictedAlike = one.policy.roster.restrictions === other.policy.roster.restrictions
  return one.clients === other.clients && isRestrictedAlike && one.policy.hasRulesOf(other.policy)
}

function editedKeys({ keys: before }: Roster, { keys: after }: Roster): string[] {
  return [...before.keys(), ...after.keys()].filter((pubkey) => before.get(pubkey) !== after.get(pubkey))
}

async function inSlices<Item>(all: Item[], visit: (item: Item) => unknown): Promise<void> {
  for (let at = 0; at < all.length; at += SLICE) {
    if (at > 0) await nextTurn()
    await Promise.all(all.slice(at, at + SLICE).map(visit))
  }
}
