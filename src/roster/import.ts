// An import is the one thing that may take the place of a roster which is damaged, or in conflict with another.

import { setTimeout as sleep } from 'node:timers/promises'
import { toNpub } from '../core/nip98/nip19.js'
import { toSeconds } from '../util/clock.js'
import { OperatorError } from '../util/errors.js'
import type { Copies } from './copies.js'
import { commit, notChanged, SETTLING_TIME } from './copies.js'
import { tidied, tokensAfter } from './edits.js'
import { nameFor } from './folder-copy.js'
import { formatRoster } from './format.js'
import { eventId } from './history/events.js'
import { choose, newId, nextRevision } from './lineage.js'
import { hashOfName, isAnothersName } from './names.js'
import { withPending } from './pending.js'
import type { Entry, Roster } from './roster.js'
import { LIMITS } from './roster.js'

const TRIES = 20

export interface Imported {
  before: Roster
  after: Roster
  /** The files that keep what was replaced. */
  saved: string[]
  tookTokens: boolean
}

export async function importInto(copies: Copies, file: Roster, movesNames: boolean): Promise<Imported> {
  const { folder, redis } = copies
  // An empty Redis may just have lost a roster that a replica is about to put back.
  if ((await redis?.store.readStamp()) === '') await sleep(SETTLING_TIME)
  for (let tries = 0; tries < TRIES; tries++) {
    const orDamage = (error: unknown): 'damaged' | Promise<never> =>
      error instanceof OperatorError ? 'damaged' : Promise.reject(error)
    const found = [await redis?.read().catch(orDamage), await folder.read().catch(orDamage)]
    const [shared, copy] = found.map((one) => (one === 'damaged' ? undefined : one))
    const { highest: before, toSetAside } = choose(shared, copy)
    const tookTokens = found.every((one) => one === undefined)
    const contents = merged(before, file, tookTokens ? file : before, movesNames)
    const after = nextRevision(before, withImportPending(before, { ...contents, revision: Date.now() }))

    if (found[0] === 'damaged')
      await folder.setDamagedAside((await redis?.store.read())?.bytes ?? Buffer.alloc(0))
    if (found[1] === 'damaged') await folder.setDamagedAside(folder.pathOf((await folder.revisions())[0]))
    const saved: string[] = []
    for (const one of before.revision ? [before, ...toSetAside] : [])
      saved.push(await folder.keep(nameFor('replaced', one), await formatRoster(one)))
    if (await commit(copies, after)) return { before, after, saved, tookTokens }
  }
  throw notChanged('other changes kept coming first')
}

/** The command may run while no replica does. The next one to see this writes the history, and tells the apps. */
function withImportPending(before: Roster, after: Roster): Roster {
  const [earlier, later] = [{ keys: before.keys.size }, { keys: after.keys.size }]
  const record = { action: 'import', by: 'operator', pubkey: undefined, before: earlier, after: later }
  const change = { ids: [eventId(Date.now(), newId().slice(0, 10))], at: toSeconds(Date.now()), record }
  const pubkeys = new Set([...before.keys.keys(), ...after.keys.keys()])
  return withPending(before, { ...after, pending: before.pending }, change, pubkeys)
}

/**
 * The file's keys with these tokens, so that no revoked one comes back. A backup of this very roster brings no passkey
 * either, since one that is gone may have been stolen. Every user name stays with its key.
 */
function merged(present: Roster, file: Roster, withTokens: Roster, movesNames: boolean): Roster {
  const pubkeys = [...new Set([...file.keys.keys(), ...withTokens.keys.keys(), ...present.keys.keys()])]
  const entries = pubkeys.flatMap((pubkey) => {
    const holder = withTokens.keys.get(pubkey)
    const now = present.keys.get(pubkey)
    // No file may hand a recovered account back to a thief's passkey, or to a lost Nostr key.
    const kept = now?.keyless
      ? { keyless: now.keyless, passkeys: now.passkeys }
      : file.id === present.id && { passkeys: now?.passkeys }
    const entry = { pubkey, ...file.keys.get(pubkey), ...kept, tokens: holder?.tokens }
    const needs_passkey = entry.passkeys?.length ? undefined : (now?.needs_passkey ?? entry.needs_passkey)
    return tidied({ ...entry, needs_passkey, tokens: tokensAfter(holder, entry) }) ?? []
  })
  refuseSharedPasskeys(entries)
  const usernames = new Map([...file.usernames, ...present.usernames])
  for (const { pubkey, member } of entries) {
    const name = member?.username?.toLowerCase()
    if (name && isAnothersName(usernames, name, pubkey) && !movesNames)
      throw new OperatorError(
        `Nothing was imported: the file gives the user name ${name} to ${toNpub(pubkey)}, but another key has it, or had it. If its accounts in apps should move too, add --move-usernames.`,
      )
    if (name) usernames.set(name, pubkey).delete(hashOfName(name))
  }
  if (entries.length > LIMITS.keys || usernames.size > LIMITS.usernames)
    throw new OperatorError(
      `Nothing was imported: the roster would have over ${LIMITS.keys} keys or user names.`,
    )
  // An import must not open an app that a manager has closed.
  const restrictions = new Map([...file.restrictions, ...present.restrictions])
  if (restrictions.size > LIMITS.restrictions)
    throw new OperatorError(
      `Nothing was imported: the roster would have over ${LIMITS.restrictions} restrictions.`,
    )
  return { ...file, restrictions, keys: new Map(entries.map((entry) => [entry.pubkey, entry])), usernames }
}

/** It would lock a keyless member out. Between other keys it is let through, so that every older backup restores. */
function refuseSharedPasskeys(entries: Entry[]): void {
  const owners = new Map<string, Entry>()
  for (const entry of entries) {
    for (const { credential_id } of entry.passkeys ?? []) {
      const other = owners.get(credential_id) ?? entry
      if (other !== entry && (other.keyless || entry.keyless))
        throw new OperatorError(
          `Nothing was imported: ${toNpub(other.pubkey)} and ${toNpub(entry.pubkey)} would share a passkey, and one of them is keyless.`,
        )
      owners.set(credential_id, entry)
    }
  }
}
