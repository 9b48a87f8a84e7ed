// The pure steps from one revision to the next. They keep the roster's own limits, and know nothing of who asks.

import { Refusal } from '../util/errors.js'
import type { Words } from '../util/sentence.js'
import { t } from '../util/sentence.js'
import { tokensByHash } from './indexes.js'
import { hashOfName, MAX_ROLES, sameRoles } from './names.js'
import type { Link, PersonalToken } from './roster.js'
import {
  type Entry,
  type Invitation,
  LIMITS,
  type Member,
  type Passkey,
  type PasskeyLink,
  type Roster,
} from './roster.js'

const full = (words: Words): Refusal => new Refusal('conflict', words)

/** A token ends with the passkey that made it. Undefined if the entry then says nothing. */
export function tidied({ tokens = [], ...entry }: Entry): Entry | undefined {
  const kept = tokens.filter(({ passkey }) => !passkey || entry.passkeys?.some(({ id }) => id === passkey))

  if (kept.length > 0) return { ...entry, tokens: kept }
  return entry.member || entry.blocked || entry.keyless || entry.needs_passkey || entry.passkeys?.length
    ? entry
    : undefined
}

export function withEntry(roster: Roster, pubkey: string, fields: Omit<Entry, 'pubkey'>): Roster {
  return withEntries(roster, [{ pubkey, ...fields }])
}

/** Each gives some fields of one key's entry. */
export function withEntries(roster: Roster, edits: readonly Entry[]): Roster {
  const keys = new Map(roster.keys)
  let isChanged = false
  for (const fields of edits) {
    const entry = tidied({ ...keys.get(fields.pubkey), ...fields })
    if (entry) keys.set(entry.pubkey, entry)
    if (entry || keys.delete(fields.pubkey)) isChanged = true
  }
  requireRoomForKeys(keys.size)
  return isChanged ? { ...roster, keys } : roster
}

export function requireRoomForKeys(count: number): void {
  if (count > LIMITS.keys)
    throw full(
      t(
        'The roster is full: it holds at most {count} keys, with those that only have a block or a passkey.',
        { count: LIMITS.keys },
      ),
    )
}

const countsAsMember = (entry: Entry | undefined): boolean => Boolean(entry?.member || entry?.tokens)

/** Keys that have only a block or a passkey take no member's place. */
function requireRoomFor({ keys }: Roster, pubkeys: readonly string[]): void {
  const added = pubkeys.filter((pubkey) => !countsAsMember(keys.get(pubkey))).length
  if (added === 0 || keys.size + added <= LIMITS.members) return
  if ([...keys.values()].filter(countsAsMember).length + added > LIMITS.members)
    throw full(t('The roster is full: it holds at most {count} members.', { count: LIMITS.members }))
}

/** Throws unless a key that the roster does not know could become a member. */
export function requireRoomForNewcomer(roster: Roster): void {
  requireRoomFor(roster, [''])
  requireRoomForKeys(roster.keys.size + 1)
}

export function withMember(roster: Roster, pubkey: string, member: Member): Roster {
  return withMembers(roster, [{ pubkey, member }])
}

export function withMembers(roster: Roster, members: readonly { pubkey: string; member: Member }[]): Roster {
  requireRoomFor(
    roster,
    members.map(({ pubkey }) => pubkey),
  )
  const usernames = new Map(roster.usernames)
  for (const { pubkey, member } of members) {
    if (member.roles.length > MAX_ROLES)
      throw full(
        t('The roster is full: it holds at most {count} roles for one member.', { count: MAX_ROLES }),
      )
    if (member.username) usernames.set(member.username.toLowerCase(), pubkey)
  }
  if (usernames.size > LIMITS.usernames)
    throw full(
      t('The roster is full: it holds at most {count} user names, with former ones.', {
        count: LIMITS.usernames,
      }),
    )
  return withEntries({ ...roster, usernames }, members)
}

/** The member with these values, or the same object if it has them. One that is left out stays. */
export function editedMember(before: Member | undefined, given: Partial<Member>): Member {
  const after = { roles: [], ...before, ...given }
  const others = (roles: readonly string[]): string[] => roles.filter((role) => role !== 'user')
  const isSame =
    before &&
    sameRoles(others(before.roles), others(after.roles)) &&
    MEMBER_TEXTS.every((name) => before[name] === after[name]) &&
    before.until === after.until
  if (isSame) return before
  return before?.ended && before.until !== after.until ? { ...after, ended: undefined } : after
}

const MEMBER_TEXTS = ['name', 'username', 'note'] as const

/** Frees a name, and takes it from the member who has it. */
export function withoutUsername(roster: Roster, name: string): Roster {
  const usernames = new Map(roster.usernames)
  const owner = roster.keys.get(usernames.get(name.toLowerCase()) ?? '')
  for (const form of [name.toLowerCase(), hashOfName(name)]) usernames.delete(form)
  if (owner?.member?.username?.toLowerCase() !== name.toLowerCase()) return { ...roster, usernames }
  return withEntry({ ...roster, usernames }, owner.pubkey, {
    member: { ...owner.member, username: undefined },
  })
}

/** At the limit, it replaces the oldest. */
export function withPasskey(roster: Roster, pubkey: string, passkey: Passkey): Roster {
  const others = (roster.keys.get(pubkey)?.passkeys ?? []).filter(
    ({ credential_id }) => credential_id !== passkey.credential_id,
  )
  return withEntry(roster, pubkey, {
    needs_passkey: undefined,
    passkeys: [...others, passkey].slice(-LIMITS.passkeysPerKey),
  })
}

/** Drops the key's expired tokens, and when the roster has no room for more, everyone's. */
export function withToken(roster: Roster, pubkey: string, token: PersonalToken, now: number): Roster {
  const liveOf = (entry: Entry | undefined): PersonalToken[] =>
    entry?.tokens?.filter(({ expires_at }) => expires_at > now) ?? []
  const own = liveOf(roster.keys.get(pubkey))
  if (own.length >= LIMITS.tokensPerKey)
    throw new Refusal(
      'conflict',
      t('This key has {count} tokens, which is the most. Revoke one first.', {
        count: LIMITS.tokensPerKey,
      }),
    )
  let pruned = roster
  if (tokensByHash(roster).size >= LIMITS.tokens) {
    const entries = [...roster.keys.values()].flatMap(
      (entry) => tidied({ ...entry, tokens: liveOf(entry) }) ?? [],
    )
    pruned = { ...roster, keys: new Map(entries.map((entry) => [entry.pubkey, entry])) }
  }
  if (tokensByHash(pruned).size >= LIMITS.tokens)
    throw full(t('The roster is full: it holds at most {count} personal tokens.', { count: LIMITS.tokens }))
  requireRoomFor(pruned, [pubkey])
  return withEntry(pruned, pubkey, { tokens: [...own, token] })
}

export type LinkList = 'passkey_links' | 'recovery_links'

/** Replaces the key's earlier link in that list, and drops those that have expired. */
export function withLink(roster: Roster, list: LinkList, link: PasskeyLink, now: number): Roster {
  const others = roster[list].filter(({ pubkey, expires_at }) => pubkey !== link.pubkey && expires_at > now)
  if (others.length >= LIMITS.passkeyLinks)
    throw full(
      t('The roster is full: it holds at most {count} links of this kind.', { count: LIMITS.passkeyLinks }),
    )
  return { ...roster, [list]: [...others, link] }
}

/** Without the passkey link and the recovery link that were made for this key. The same roster if it has neither. */
export function withoutLinksFor(roster: Roster, owner: string): Roster {
  if (!keyLinksIn(roster).some(({ pubkey }) => pubkey === owner)) return roster
  const isKept = ({ pubkey }: PasskeyLink): boolean => pubkey !== owner
  return {
    ...roster,
    passkey_links: roster.passkey_links.filter(isKept),
    recovery_links: roster.recovery_links.filter(isKept),
  }
}

/** Those for one key: passkey links and recovery links. */
export const keyLinksIn = (roster: Roster): PasskeyLink[] => [
  ...roster.passkey_links,
  ...roster.recovery_links,
]

export function isOpen(
  { revoked, uses_left, expires_at, member_until = Infinity }: Invitation,
  now: number,
): boolean {
  return !revoked && uses_left > 0 && expires_at > now && member_until > now
}

/** Some closed ones are kept, so that their pages can say what became of them. */
export function withInvitations(roster: Roster, changed: readonly Invitation[], now: number): Roster {
  const ids = new Set(changed.map(({ id }) => id))
  const all = [...roster.invitations.filter(({ id }) => !ids.has(id)), ...changed]
  const open = all.filter((one) => isOpen(one, now))
  if (open.length > LIMITS.invitations)
    throw full(
      t('The roster is full: it holds at most {count} open invitations.', { count: LIMITS.invitations }),
    )
  return {
    ...roster,
    invitations: [...all.filter((one) => !isOpen(one, now)).slice(-LIMITS.closedInvitations), ...open],
  }
}

/** Revokes the links and invitations that this key made. With none, it gives the roster itself. */
export function withoutLinksOf(roster: Roster, maker: string): Roster {
  const isTheirs = (link: Link & { revoked?: true | undefined }): boolean =>
    link.made_by === maker && !link.revoked
  if (![...keyLinksIn(roster), ...roster.invitations].some(isTheirs)) return roster
  return {
    ...roster,
    passkey_links: roster.passkey_links.filter((link) => !isTheirs(link)),
    recovery_links: roster.recovery_links.filter((link) => !isTheirs(link)),
    invitations: roster.invitations.map((one) => (isTheirs(one) ? { ...one, revoked: true } : one)),
  }
}

/** Those that the key's user made with no passkey may be a phisher's. They end when it gains a first or loses its last. */
export function tokensAfter(before: Entry | undefined, after: Entry | undefined): readonly PersonalToken[] {
  const tokens = after?.tokens ?? []
  const hasPasskey = (entry: Entry | undefined): boolean => Boolean(entry?.passkeys?.length)
  if (hasPasskey(before) === hasPasskey(after)) return tokens
  return tokens.filter(({ passkey, by_operator }) => passkey || by_operator)
}

/** No roles lift it. */
export function withRestriction(roster: Roster, app: string, roles: readonly string[]): Roster {
  if (sameRoles(roster.restrictions.get(app) ?? [], roles)) return roster
  const restrictions = new Map(roster.restrictions).set(app, roles)
  if (roles.length === 0) restrictions.delete(app)
  if (restrictions.size > LIMITS.restrictions)
    throw full(
      t('The roster is full: it holds at most {count} restrictions.', { count: LIMITS.restrictions }),
    )
  return { ...roster, restrictions }
}
