// What an import says about each row, on the page and in the command.

import { chosenNameOf, shortNpub } from '../../access/identity.js'
import { parsePubkey } from '../../core/nip98/nip19.js'
import type { Parts } from '../../parts.js'
import type { HistoryEvent } from '../../roster/history/events.js'
import type { Member } from '../../roster/roster.js'
import type { Words } from '../../util/sentence.js'
import { joined, t } from '../../util/sentence.js'
import type { Edit } from './plan.js'
import type { Row } from './sheet.js'
import { differences } from './skipping.js'

const FIELDS = ['name', 'username', 'roles', 'note', 'until'] as const

/** Gives a function that says what an edit changes, and whether that takes back what someone did by hand. */
export function describingEdits({ history, policy, config }: Parts): (edit: Edit) => Words {
  const byHand = new Map<string | null, HistoryEvent[]>()
  for (const event of history.events())
    if (/^(set|remove) member$/.test(event.action))
      byHand.set(event.pubkey, [event, ...(byHand.get(event.pubkey) ?? []).slice(0, 20)])

  return ({ pubkey, before, member }) => {
    const isUndone = (event: HistoryEvent): boolean => {
      if (!before) return event.action === 'remove member'
      const isSet = (field: keyof Member): boolean =>
        field in event.after && String(event.after[field] ?? '') === String(before[field] ?? '')
      return (
        !event.after.member &&
        FIELDS.some((field) => isSet(field) && String(member[field]) !== String(before[field]))
      )
    }
    const by = byHand.get(pubkey)?.find(isUndone)?.by
    const name = by && parsePubkey(by) && (chosenNameOf(policy, by) ?? shortNpub(by))
    return joined(
      differences(before ?? { name: member.name }, member, config.timeZone),
      by &&
        (name ? t('This takes back a change by {name}.', { name }) : t('This takes back an earlier change.')),
      policy.isBlocked(pubkey) && t('This key stays blocked.'),
    )
  }
}

export function aboutRow({ number }: Row, cause: Words): Words {
  return t('Row {row}: {cause}', { row: String(number), cause })
}
