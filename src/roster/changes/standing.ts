// What a manager's form showed of a key, so that it changes nothing that its user has not seen.

import type { AccessPolicy } from '../../access/policy.js'
import { Refusal } from '../../util/errors.js'
import { listed } from '../../util/listed.js'
import type { Words } from '../../util/sentence.js'
import { joined, t } from '../../util/sentence.js'
import { parseJsonObject } from '../../util/text.js'
import { sameRoles } from '../names.js'
import type { Member } from '../roster.js'
import { ENTRY, wrongField } from '../shapes.js'

export interface Standing {
  member?: Member | undefined
  blocked?: true | undefined
}

const SHAPE = { member: ENTRY.member, blocked: ENTRY.blocked }

export function standingOf(policy: AccessPolicy, pubkey: string): Standing {
  return { member: policy.roster.keys.get(pubkey)?.member, blocked: policy.isBlocked(pubkey) || undefined }
}

/** From a form's hidden field. Undefined if that is missing or damaged. */
export function parseStanding(text: string | null): Standing | undefined {
  const value = parseJsonObject(text ?? '')
  return wrongField(value, SHAPE) === undefined ? value : undefined
}

/** Says what has changed. Only after this may a form that is drawn again take the present for what its user saw. */
export class StaleForm extends Refusal {
  constructor(words: Words) {
    super('conflict', words)
  }
}

export function requireUnchanged(saw: Standing | undefined, present: Standing): void {
  const changes = saw ? [...differences(saw, present)] : [t('This form does not say what it showed.')]
  if (changes.length > 0)
    throw new StaleForm(
      joined(
        t('Nothing was saved, because this key has changed since you opened the page.'),
        ...changes,
        t('Look again before you go on.'),
      ),
    )
}

function* differences(saw: Standing, present: Standing): Generator<Words> {
  if (saw.blocked !== present.blocked) yield present.blocked ? t('It was blocked.') : t('It was unblocked.')
  const [was, is] = [saw.member, present.member]
  if (was && !is) yield t('It was removed.')
  if (!was && is) yield t('It was let in.')
  if (!is) return
  const [oldRoles, roles] = [was?.roles ?? [], is.roles]
  if (!sameRoles(oldRoles, roles))
    yield t('Its roles were {old}, and are now {roles}.', {
      old: listed(['user', ...oldRoles]),
      roles: listed(['user', ...roles]),
    })
  if (was?.username !== is.username)
    yield is.username
      ? t('Its user name is now {username}.', { username: is.username })
      : t('Its user name was removed.')
  if (was?.name !== is.name)
    yield is.name ? t('Its name is now “{name}”.', { name: is.name }) : t('Its name was removed.')
  if (was?.until !== is.until)
    yield is.until ? t('Its last day was changed.') : t('Its last day was removed.')
  if (was?.note !== is.note)
    yield is.note ? t('Its note is now “{note}”.', { note: is.note }) : t('Its note was removed.')
}
