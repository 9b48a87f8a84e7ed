// An event as a sentence. The page and the webhook differ only in what they call people.

import type { HistoryEvent } from '../../roster/history/events.js'
import type { Invitation } from '../../roster/roster.js'
import { lastDayInWords } from '../../util/days.js'
import type { Words } from '../../util/sentence.js'
import { allOf, joined, oneAmong, t } from '../../util/sentence.js'

export interface Naming {
  /** Of a key. */
  nameOf(pubkey: string, then?: string): unknown
  appNameOf(id: string): string
}

const listIn = (value: unknown): string[] => (Array.isArray(value) ? value : [])

export function sentenceOf(event: HistoryEvent, naming: Naming): Words {
  const { action, pubkey, before, after, subject = '' } = event
  const by =
    { operator: t('The operator'), service: t('The service'), erased: t('An erased member') }[event.by] ??
    naming.nameOf(event.by, event.by === pubkey ? event.name : undefined)
  const who = pubkey && naming.nameOf(pubkey, event.name)
  const isOwn = event.by === pubkey
  const count = (name: string): number => Number(after[name] ?? 0)
  switch (action) {
    case 'set member':
    case 'move user name':
      return after.member ? t('{by} let {who} in.', { by, who }) : t('{by} edited {who}.', { by, who })
    case 'remove member':
      return t('{by} removed {who}.', { by, who })
    case 'end membership':
      return who
        ? t('The membership of {who} ended.', { who })
        : t('The memberships of {count} people ended.', { count: count('edited') })
    case 'erase':
      return t('{by} erased a member’s data.', { by })
    case 'block':
      return t('{by} blocked {who}.', { by, who })
    case 'unblock':
      return t('{by} unblocked {who}.', { by, who })
    case 'sign out':
      return t('{by} signed {who} out everywhere.', { by, who })
    case 'invite':
      return t('{by} made an invitation.', { by })
    case 'revoke invitation':
      return t('{by} revoked an invitation.', { by })
    case 'revoke invitations':
      return t('{by} revoked the invitations of an import.', { by })
    case 'accept invitation':
      return t('{who} accepted an invitation.', { who })
    case 'join':
      return t('{who} joined with a passkey.', { who })
    case 'recover':
      return t('{who} used a recovery link.', { who })
    case 'make passkey link':
      return t('{by} made a passkey link for {who}.', { by, who })
    case 'make recovery link':
      return t('{by} made a recovery link for {who}.', { by, who })
    case 'add passkey':
      return t('{who} added a passkey.', { who })
    case 'rename passkey':
      return t('{who} renamed a passkey.', { who })
    case 'remove passkey':
      return isOwn
        ? t('{who} removed a passkey.', { who })
        : t('{by} removed a passkey of {who}.', { by, who })
    case 'make token':
      return isOwn
        ? t('{who} made a personal token.', { who })
        : t('{by} made a personal token for {who}.', { by, who })
    case 'revoke link':
      return t('{by} revoked a link that was made for {who}.', { by, who })
    case 'resume membership':
      return who
        ? t('The membership of {who} goes on, since the clock was put back.', { who })
        : t('The memberships of {count} people go on, since the clock was put back.', {
            count: count('edited'),
          })
    case 'revoke token':
    case 'revoke all tokens':
      if (!before.tokens) return sentenceOf({ ...event, action: 'revoke link' }, naming)
      return isOwn
        ? t('{who} revoked personal tokens.', { who })
        : t('{by} revoked personal tokens of {who}.', { by, who })
    case "revoke a former manager's links":
      return t('The links that {who} made as a manager were revoked.', { who })
    case 'restrict app':
      return t('{by} restricted {app} to the role {roles}.', {
        by,
        app: naming.appNameOf(subject),
        roles: oneAmong(listIn(after.restricted_to)),
      })
    case 'lift restriction':
      return t('{by} lifted the restriction of {app}.', { by, app: naming.appNameOf(subject) })
    case 'import members':
      if (who)
        return after.member
          ? t('{by} let {who} in by an import.', { by, who })
          : t('{by} edited {who} by an import.', { by, who })
      return t('{by} imported a spreadsheet (added: {added}, edited: {edited}, invited: {invited}).', {
        by,
        added: count('added'),
        edited: count('edited'),
        invited: Math.max(0, count('open_invitations') - Number(before.open_invitations)),
      })
    case 'import':
      return t('{by} restored the members from a backup.', { by })
    default:
      return t('{by} made a change.', { by })
  }
}

/** The values that differ. It has users' own text, so it is for pages and commands alone. */
export function detailsOf(
  { before, after }: Pick<HistoryEvent, 'before' | 'after'>,
  timeZone: string | undefined,
): Words {
  const [had, has] = [listIn(before.roles), listIn(after.roles)]
  const [gained, lost] = [
    has.filter((role) => !had.includes(role)),
    had.filter((role) => !has.includes(role)),
  ]
  const shown = (value: unknown): Words =>
    typeof value === 'number'
      ? lastDayInWords(value, timeZone)
      : value
        ? t('“{text}”', { text: value })
        : t('none')
  const changeOf = (name: string, label: Words): Words | false => {
    if (!(name in after)) return false
    return before[name]
      ? t('{label}: was {old}, is now {value}.', {
          label,
          old: shown(before[name]),
          value: shown(after[name]),
        })
      : t('{label}: {value}.', { label, value: shown(after[name]) })
  }
  const [offered] =
    listIn(before.invitations).length > 0 ? [] : (listIn(after.invitations) as unknown as Invitation[])
  const concerned = [...listIn(before.invitations), ...listIn(after.invitations)] as unknown as Invitation[]
  const [one] = new Set(concerned.map(({ id }) => id)).size === 1 ? concerned : []
  return joined(
    one && t('Invitation: {name}.', { name: one.name ?? one.note ?? one.username ?? one.id.slice(0, 4) }),
    gained.length > 0 && t('Roles given: {roles}.', { roles: allOf(gained) }),
    lost.length > 0 && t('Roles taken: {roles}.', { roles: allOf(lost) }),
    changeOf('name', t('Name')),
    changeOf('username', t('User name')),
    changeOf('until', t('Last day')),
    changeOf('note', t('Note')),
    offered && detailsOf({ before: {}, after: { roles: offered.roles } }, timeZone),
  )
}
