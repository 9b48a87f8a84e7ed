import { toNpub } from '../core/nip98/nip19.js'
import { usernameWarning } from '../roster/names.js'
import { lastDayInWords } from '../util/days.js'
import type { Words } from '../util/sentence.js'
import { joined, t, tCount } from '../util/sentence.js'
import { whyRetired } from './lists/edition.js'
import type { AccessPolicy } from './policy.js'

/** Why a key is let in, refused or guarded. whois and the members page both show these lines. */
export function* explain(
  policy: AccessPolicy,
  pubkey: string,
  timeZone: string | undefined,
): Generator<Words> {
  const { allowsUnlisted, blocked, guardedRoles = [], nameOwners } = policy.rules
  const entry = policy.roster.keys.get(pubkey)
  if (blocked.has(pubkey)) yield t('It is in "blocked" in the access file, which wins over all else.')
  if (entry?.blocked) yield t('It is blocked in the roster, which wins over all else.')

  const sources = policy.sourcesOf(pubkey)
  for (const { place, name, roles: all } of sources) {
    const roles = all.join(', ')
    yield {
      file: t('It is in "users" in the access file, with: {roles}', { roles }),
      list: t('It is in the list {name}, with: {roles}', { name, roles }),
      roster: t('It is in the roster, with: {roles}', { roles }),
    }[place]
  }
  const until = entry?.member?.until
  if (entry?.member && until) {
    const day = lastDayInWords(until, timeZone)
    yield policy.hasEnded(entry.member)
      ? t('Its membership in the roster has ended. The last day was {day}.', { day })
      : t('Its last day in the roster is {day}.', { day })
  }
  if (sources.length === 0 && !policy.isBlocked(pubkey))
    yield t('It is not in "users", any list or the roster, and the default is {setting}.', {
      setting: allowsUnlisted ? 'allow' : 'deny',
    })
  const username = entry?.member?.username
  if (username && (nameOwners.get(username.toLowerCase()) ?? pubkey) !== pubkey)
    yield t('Its user name {username} is not in force, because the access file gives it to another key.', {
      username,
    })

  if (!policy.isGuarded(pubkey)) return
  if (policy.isKeyless(pubkey)) {
    yield policy.passkeysOf(pubkey).length > 0
      ? t('It is keyless: it signs in with a passkey, and proves no Nostr key.')
      : t('It is keyless, and has no passkey left, so it needs a recovery link.')
    return
  }
  const held = ['user', ...sources.flatMap(({ roles }) => roles)]
  const role = guardedRoles.find((guarded) => held.includes(guarded))
  const count = policy.passkeysOf(pubkey).length
  const passkeys =
    count === 0
      ? t('It has no passkey yet, so it needs a passkey link.')
      : tCount(count, 'It has {count} passkey.', 'It has {count} passkeys.')
  yield role
    ? joined(t('It is guarded, because of the role {role}.', { role }), passkeys)
    : tCount(
        count,
        'It is guarded, because it has {count} passkey.',
        'It is guarded, because it has {count} passkeys.',
      )
}

/** What whoever has just added or edited a member may not have meant. */
export function* warningsAbout(policy: AccessPolicy, pubkey: string): Generator<Words> {
  const member = policy.roster.keys.get(pubkey)?.member
  if (member && policy.hasEnded(member))
    yield joined(
      t('This membership has ended. To extend it, give it a later last day.'),
      whatStillAdmits(policy, pubkey),
    )
  const aboutName = usernameWarning(policy.roster.keys.get(pubkey)?.member?.username)
  if (aboutName) yield aboutName
  const role = policy.rules.guardedRoles?.find((guarded) => policy.rolesOf(pubkey)?.includes(guarded))
  if (role && policy.passkeysOf(pubkey).length === 0 && !policy.isKeyless(pubkey))
    yield t(
      'The role {role} needs a passkey, so this key can no longer sign in by its signature. Send a person a passkey link. A bot cannot use a passkey: give it another role, or a personal token from the operator.',
      { role },
    )
}

/** Once the roster no longer lists this key. */
export function whatStillAdmits(policy: AccessPolicy, pubkey: string): Words | undefined {
  if (policy.isBlocked(pubkey)) return undefined
  if (policy.sourcesOf(pubkey).some(({ place }) => place !== 'roster'))
    return t('The access file or a list still lets it in.')
  return policy.rules.allowsUnlisted ? t('It can still sign in, since this site lets in any key.') : undefined
}

/** Lists that let nobody in. */
export function* explainLists({ lists }: AccessPolicy): Generator<Words> {
  for (const { source, copy, isRetired } of lists.values()) {
    if (!copy) yield t('The list {name} has never been read.', { name: source.name })
    else if (isRetired)
      yield t('The list {name} is retired, and admits nobody until a newer edition: {reason}', {
        name: source.name,
        reason: whyRetired(copy),
      })
  }
}

/** Managers whom the operator may take to be beyond the other managers' reach. */
export function* unnamedManagerWarnings(policy: AccessPolicy): Generator<string> {
  for (const pubkey of policy.rules.users.keys())
    if (policy.isManager(pubkey) && !policy.isNamedManager(pubkey))
      yield `${toNpub(pubkey)} is a manager, but not by its line in "users", so other managers can edit, block and sign it out. To prevent that, give it one of manager_roles there.`
}

/** What else the owner of a new passkey link will need. */
export function passkeyLinkWarning(policy: AccessPolicy, pubkey: string): Words | undefined {
  if (policy.isBlocked(pubkey)) return t('This key is blocked, so the link works only once it is unblocked.')
  return policy.rolesOf(pubkey)
    ? undefined
    : t('This key is not let in, so a passkey alone opens nothing. Also let it in, or send it an invitation.')
}

export const HOOK_HAS_LAST_WORD =
  'The token hook has the last word. It may refuse a key or add roles, and this command does not ask it.'
