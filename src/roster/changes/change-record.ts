// Works out the record of a change from the rosters before and after it.

import { isOpen } from '../edits.js'
import type { ChangeRecord, Entry, Link, Roster, Values } from '../roster.js'
import type { Actor } from './actor.js'
import { nameOfActor } from './actor.js'
import type { Command } from './command.js'

/** `now` is in seconds. */
export function recordOf(
  actor: Actor,
  command: Command,
  earlier: Roster,
  later: Roster,
  now: number,
): ChangeRecord {
  const { action, pubkey, id, roles } = command
  const reason = actor.kind === 'service' ? actor.reason : undefined
  if (command.pubkeys)
    return {
      action,
      by: nameOfActor(actor),
      pubkey,
      id,
      reason,
      ...summaryOf(command.pubkeys, earlier, later, now),
    }
  const { before, after } = differences(earlier, later, pubkey)
  function compare<Item>(
    name: string,
    itemsOf: (roster: Roster) => readonly Item[],
    show: (item: Item) => object,
  ): void {
    const [old, present] = [new Set(itemsOf(earlier)), new Set(itemsOf(later))]
    const [gone, added] = [
      [...old].filter((item) => !present.has(item)),
      [...present].filter((item) => !old.has(item)),
    ]
    if (gone.length + added.length === 0) return
    before[name] = gone.map(show)
    after[name] = added.map(show)
  }
  const entryIn = ({ keys }: Roster): Entry | undefined => keys.get(pubkey ?? '')
  compare(
    'passkeys',
    (roster) => entryIn(roster)?.passkeys ?? [],
    ({ id, name }) => ({ id, name }),
  )
  compare(
    'tokens',
    (roster) => entryIn(roster)?.tokens ?? [],
    ({ id, name, app, expires_at }) => ({ id, name, app, expires_at }),
  )
  compare('invitations', ({ invitations }) => invitations.filter((one) => isOpen(one, now)), withoutHash)
  for (const list of ['passkey_links', 'recovery_links'] as const)
    compare(list, (roster) => roster[list].filter((link) => link.expires_at > now), withoutHash)

  const name = entryIn(later)?.member?.username?.toLowerCase() ?? ''
  const formerOwner = earlier.usernames.get(name) ?? pubkey
  if (formerOwner !== pubkey) [before.username_owner, after.username_owner] = [formerOwner, pubkey]

  if (earlier.restrictions !== later.restrictions) {
    before.restricted_to = earlier.restrictions.get(id ?? '') ?? []
    after.restricted_to = later.restrictions.get(id ?? '') ?? []
  }
  return {
    action,
    by: nameOfActor(actor),
    pubkey,
    id,
    roles,
    reason,
    own: actor.kind === 'user' || undefined,
    before,
    after,
  }
}

function differences(
  earlier: Roster,
  later: Roster,
  pubkey: string | undefined,
): Record<'before' | 'after', Values> {
  const [was, is] = [valuesOfKey(earlier, pubkey), valuesOfKey(later, pubkey)]
  const before: Values = {}
  const after: Values = {}
  for (const name of Object.keys(was)) {
    if (was[name] === is[name] || (name === 'roles' && String(was.roles) === String(is.roles))) continue
    before[name] = was[name]
    after[name] = is[name]
  }
  return { before, after }
}

function summaryOf(
  pubkeys: readonly string[],
  earlier: Roster,
  later: Roster,
  now: number,
): Pick<ChangeRecord, 'before' | 'after' | 'rows'> {
  const rows = pubkeys
    .filter((pubkey) => earlier.keys.get(pubkey) !== later.keys.get(pubkey))
    .map((pubkey) => ({ pubkey, ...differences(earlier, later, pubkey) }))
  const added = rows.filter(({ after }) => after.member).length
  const [before, after] = [earlier, later].map(
    ({ invitations }) => invitations.filter((one) => isOpen(one, now)).length,
  )
  return {
    before: { open_invitations: before },
    after: { added, edited: rows.length - added, open_invitations: after },
    rows,
  }
}

function valuesOfKey({ keys }: Roster, pubkey = ''): Values {
  const { member, blocked = false, keyless = false } = keys.get(pubkey) ?? {}
  return {
    member: member !== undefined,
    roles: member?.roles ?? [],
    username: member?.username ?? null,
    name: member?.name ?? null,
    note: member?.note ?? null,
    until: member?.until ?? null,
    ended: member?.ended ?? false,
    keyless,
    blocked,
  }
}

const withoutHash = ({ hash: _, ...rest }: Link): object => rest
