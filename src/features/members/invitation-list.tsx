import type { JSX } from 'preact'
import { isNameFree } from '../../access/identity.js'
import { Buttons, Section, When } from '../../pages/form-parts.js'
import type { PageLink } from '../../pages/message-page.js'
import { RoleTags } from '../../pages/shared/parts.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import type { Invitation } from '../../roster/roster.js'
import { lastDayInWords } from '../../util/days.js'
import { joined, t, tCount } from '../../util/sentence.js'
import { openInvitations } from '../joining/invitations/invitations.js'
import { expiryOf } from '../joining/links/links.js'
import { aboutMaker } from './person.js'

/** Shows `count` of them from `start` on, and leads to the rest by `more`. */
export function Invitations({
  visit,
  invitations,
  start = 0,
  count,
  more,
}: {
  visit: Visit
  invitations: Invitation[]
  start?: number
  count: number
  more: PageLink
}): JSX.Element {
  const items = invitations.slice(start, start + count).map((one) => <InvitationRow visit={visit} {...one} />)
  const batches = new Map<string, { first: Invitation; size: number }>()
  for (const one of openInvitations(visit.parts))
    if (one.batch)
      batches.set(one.batch, {
        first: one,
        ...batches.get(one.batch),
        size: (batches.get(one.batch)?.size ?? 0) + 1,
      })
  const shown = visit.view.get('search') ? [] : [...batches].reverse().slice(start, start + count)
  return (
    <Section title={t('Open invitations')} empty={t('There are none.')} items={items}>
      {shown.map(([id, { first, size }]) => (
        <div class="inline batch">
          <span class="hint">
            {joined(
              tCount(
                size,
                '{count} invitation is from one import.',
                '{count} invitations are from one import.',
              ),
              t('The first is for {name}.', { name: <bdi>{first.name ?? first.username}</bdi> }),
              aboutMaker(visit.parts.policy, first),
              t('Added {when}.', { when: <When at={(first.created_at ?? 0) * 1000} /> }),
            )}
          </span>
          <a class="button" href={urlOf('import', { step: 'revoke all', id })}>
            {t('Revoke all')}
          </a>
        </div>
      ))}
      {invitations.length > start + count && (
        <a class="link" href={more.href}>
          {more.label}
        </a>
      )}
    </Section>
  )
}

function InvitationRow({
  visit: { parts, proof },
  ...invitation
}: Invitation & { visit: Visit }): JSX.Element {
  const { id, roles, uses_left, name, username, note, member_until } = invitation
  return (
    <li>
      <div>
        <h3>
          <bdi>{name ?? note ?? username ?? t('Invitation {id}', { id: id.slice(0, 4) })}</bdi>
        </h3>
        <p class="hint">
          {joined(
            tCount(uses_left, '{count} use left.', '{count} uses left.'),
            username && t('It is for {username}.', { username }),
            t('Ends {when}.', { when: <When at={expiryOf(invitation) * 1000} /> }),
            aboutMaker(parts.policy, invitation),
            username &&
              !isNameFree(parts.policy, username) &&
              t('Another key now has that user name, so it is not given.'),
          )}
        </p>
        {member_until && (
          <p class="hint">
            {t('It makes a member until {day}.', {
              day: lastDayInWords(member_until, parts.config.timeZone),
            })}
          </p>
        )}
        <RoleTags roles={roles} />
      </div>
      <Buttons fields={{ ...proof, id }} buttons={{ revoke: t('Revoke') }} />
    </li>
  )
}
