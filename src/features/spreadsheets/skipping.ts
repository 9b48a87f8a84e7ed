// Which rows without a key get no invitation, and why. The same list can then be imported again at any time.

import { chosenNameOf, isNameFree } from '../../access/identity.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Invitation, Member } from '../../roster/roster.js'
import type { Words } from '../../util/sentence.js'
import { joined, t } from '../../util/sentence.js'
import { detailsOf } from '../history/sentences.js'
import type { Row } from './sheet.js'

type Person = Partial<Member> & { isInvited?: boolean; hasLeft?: boolean }

export const same = (text = ''): string => text.normalize('NFC').replace(/\s+/g, ' ').toLowerCase()

/** Gives a function that says why a row is skipped, if it is. */
export function skipping(
  policy: AccessPolicy,
  open: readonly Invitation[],
  now: number,
  timeZone: string | undefined,
): (row: Row) => Words | undefined {
  const people: Person[] = [
    ...policy.roster.invitations
      .filter(({ uses_left }) => uses_left === 0)
      .map(({ name }) => ({ name, hasLeft: true })),
    ...open.map(({ member_until, ...rest }) => ({ ...rest, until: member_until, isInvited: true })),
    ...[...policy.rules.users.keys()].map((pubkey) => ({ name: chosenNameOf(policy, pubkey) })),
    ...[...policy.rules.nameOwners.keys()].map((username) => ({ username })),
    ...[...policy.roster.keys.values()].flatMap(({ member }) => member ?? []),
  ]
  const byName = new Map(people.map((person) => [same(person.name), person]))
  const byUsername = new Map(people.map((person) => [same(person.username), person]))

  return ({ values }) => {
    const { username, name, until = Infinity } = values
    const person = username ? byUsername.get(same(username)) : byName.get(same(name))
    const ifOther = !username && t('If this is another person, give the row a user name.')
    if (person?.hasLeft) return joined(t('An invitation for this name has been used.'), ifOther)
    if (!person && username && !isNameFree(policy, username))
      return t(
        'Its user name is that of a former member. To invite this person again, leave it out or choose another.',
      )
    if (!person) return until <= now ? t('Its last day has passed.') : undefined
    const { isInvited, roles } = person
    const found = isInvited
      ? t('Someone of this name has an open invitation.')
      : t('Someone of this name is a member already.')
    const details = roles ? differences(person, values, timeZone) : ''
    const advice = isInvited
      ? t('To apply that, revoke the invitation and import the file again.')
      : t('To apply that, edit the member.')
    return joined(found, ifOther, details && joined(t('The row differs.'), details, advice))
  }
}

/** What these values would change, in words. Empty if nothing. */
export function differences(
  before: Partial<Member>,
  given: Partial<Member>,
  timeZone: string | undefined,
): Words {
  const changed = Object.entries(given).filter(
    ([name, value]) => value !== undefined && value !== before[name as keyof Member],
  )
  const after = Object.fromEntries(changed)
  return detailsOf({ before: { ...before, roles: after.roles && before.roles }, after }, timeZone)
}
