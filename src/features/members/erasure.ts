// Erases a key from Redis and DATA_DIR. Each step can be repeated, so a second call finishes one that was cut short.

import { isDeepStrictEqual } from 'node:util'
import type { Parts } from '../../parts.js'
import { OPERATOR } from '../../roster/changes/actor.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command } from '../../roster/changes/command.js'
import { isOpen, tidied } from '../../roster/edits.js'
import type { HistoryEvent } from '../../roster/history/events.js'
import { hashOfName } from '../../roster/names.js'
import type { Invitation, Link, Roster } from '../../roster/roster.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { compactCopies } from '../history/setup.js'
import { rewritePosts } from '../history/webhook.js'
import { dismiss } from '../joining/waiting.js'
import { uploadKeyOf } from '../spreadsheets/page.js'

/** What stands in the history where the key was. */
const NOBODY = 'erased'

type Naming = Pick<Invitation, 'id' | 'name' | 'username' | 'note'>

export async function eraseKey(parts: Parts, pubkey: string): Promise<void> {
  const { sessions, history, journal, store, policy, roster } = parts
  await sessions.endAll(pubkey, { isImposed: true })
  await journal.followUp()
  await history.sync()
  const wasFor = invitationsOf(parts, pubkey)
  await changeRoster(parts, OPERATOR, erase(pubkey, wasFor))

  const edit = (event: HistoryEvent): HistoryEvent | undefined => withoutKey(event, pubkey, wasFor)
  await rewritePosts(parts, pubkey, edit)
  await history.rewrite(edit)
  await dismiss(parts, pubkey)
  // Any manager's uploaded file may name the key, in any encoding.
  const uploaders = [pubkey, ...new Set([...policy.namedKeys()].filter((key) => policy.isManager(key)))]
  const records = [
    ...['manager:', 'limit:pubkey:', 'limit:change:'].map((start) => start + pubkey),
    ...uploaders.map(uploadKeyOf),
  ]
  await Promise.all(records.map((key) => store.removeRecord(key)))

  // This event makes every replica compact its copies.
  await journal.recordChange(
    { action: 'erase', by: 'operator', pubkey: undefined, before: {}, after: {} },
    'Erased a key.',
  )
  await compactCopies(parts)
  const fault = [...history.ledgers, parts.outbox.ledger, parts.waiting].find(({ file }) => file.fault)?.file
    .fault
  if (fault) throw new Refusal('unavailable', `The erasure is not complete. ${fault} Then try again.`)
  await roster.spread()
}

/** Tells the invitations that carry this key's names or note. One that is closed does not say who used it. */
function invitationsOf({ history, policy, clock }: Parts, pubkey: string): (invitation: Naming) => boolean {
  const own = [...history.events()].filter((event) => event.pubkey === pubkey)
  const used = new Set(own.map(({ subject }) => subject))
  const values: Partial<Record<'name' | 'username' | 'note', unknown>>[] = [
    policy.entryOf(pubkey)?.member ?? {},
    ...own.flatMap(({ before, after }) => [before, after]),
  ]
  const texts = new Set(values.flatMap(({ name, username, note }) => [name, username, note]).filter(Boolean))
  const open = new Set(
    policy.roster.invitations.filter((one) => isOpen(one, toSeconds(clock()))).map(({ id }) => id),
  )
  return ({ id, name, username, note }) =>
    Boolean(name ?? username ?? note) &&
    !open.has(id) &&
    (used.has(id) || texts.has(name ?? username ?? note))
}

function erase(pubkey: string, wasFor: (invitation: Naming) => boolean): Command {
  return {
    action: 'erase',
    pubkey,
    openTo: ['operator'],
    alwaysActs: true,
    leavesNoRecord: true,
    edit(roster) {
      const { blocked, keyless, needs_passkey, passkeys } = roster.keys.get(pubkey) ?? {}
      // Or whoever holds a phished signature could get in once the passkeys are gone.
      const kept = tidied({
        pubkey,
        blocked,
        keyless,
        needs_passkey: passkeys?.length ? true : needs_passkey,
      })
      const keys = new Map(roster.keys)
      if (kept) keys.set(pubkey, kept)
      else keys.delete(pubkey)
      const isOthers = (link: Link & { pubkey?: string }): boolean =>
        link.made_by !== pubkey && link.pubkey !== pubkey
      const erased: Roster = {
        ...roster,
        keys,
        usernames: new Map(
          [...roster.usernames].map(([name, owner]) =>
            owner === pubkey ? [hashOfName(name), hashOfName(name, pubkey)] : [name, owner],
          ),
        ),
        passkey_links: roster.passkey_links.filter(isOthers),
        recovery_links: roster.recovery_links.filter(isOthers),
        invitations: roster.invitations
          .filter(isOthers)
          .map((one) => (wasFor(one) ? withoutNames(one) : one)),
        pending: roster.pending.filter((change) => !JSON.stringify(change).includes(pubkey)),
      }
      return isDeepStrictEqual(erased, roster) ? roster : erased
    },
  }
}

function withoutNames<Item extends Naming>({
  name: _,
  username: __,
  note: ___,
  ...rest
}: Item): Omit<Item, 'name' | 'username' | 'note'> {
  return rest
}

/** An event about the key goes. One about someone else stays, without it. */
function withoutKey(
  event: HistoryEvent,
  pubkey: string,
  wasFor: (invitation: Naming) => boolean,
): HistoryEvent | undefined {
  if (event.pubkey === pubkey) return undefined
  const text = JSON.stringify(event, (name, value) => {
    if (name === 'invitations') return value.map((one: Naming) => (wasFor(one) ? withoutNames(one) : one))
    return value === pubkey ? NOBODY : value
  })
  return text === JSON.stringify(event) ? event : JSON.parse(text)
}
