import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { explainLists } from '../../access/explain.js'
import { isNameFree } from '../../access/identity.js'
import { Buttons, Field, Section, When } from '../../pages/form-parts.js'
import { HiddenFields } from '../../pages/layout.js'
import { RoleTags } from '../../pages/shared/parts.js'
import { asAttribute } from '../../pages/shared/sentences.js'
import { BackLink, sendSitePage } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import type { Invitation } from '../../roster/roster.js'
import { lastDayInWords } from '../../util/days.js'
import { formatted, joined, t, tCount } from '../../util/sentence.js'
import { openInvitations } from '../joining/invitations/invitations.js'
import { readWaiting } from '../joining/waiting.js'
import { describeUser } from './directory.js'
import { aboutMaker, Person, Tags, viewOfKey } from './person.js'
import { findMembers } from './search.js'
import { WaitingList } from './waiting-list.js'

const PAGE_SIZE = 50
/** Of those who wait, and of the invitations. The rest are one link away. */
const FIRST_FEW = 3

export async function sendMembersPage(visit: Visit, search: string): Promise<FastifyReply> {
  const { parts, view: query, proof } = visit
  const { policy } = parts
  const waiting = await readWaiting(parts)
  const invitations = openInvitations(parts).reverse()
  const action = (
    <Buttons
      fields={proof}
      buttons={{ 'new invitation': t('Invite') }}
      looks={{ 'new invitation': 'primary' }}
    />
  )
  const whole = {
    waiting: <WaitingList {...{ visit, waiting }} />,
    invitations: <Invitations {...{ visit, invitations }} />,
  }
  const only = query.get('show')
  if (only === 'waiting' || only === 'invitations') {
    const content = [whole[only], <BackLink visit={{ ...visit, view: new URLSearchParams() }} />]
    return sendSitePage(visit, { title: t('Members'), action, content })
  }

  const found = await findMembers(parts, search, query.has('signed_in'))
  const start = found.keys.indexOf(query.get('cursor') ?? '') + 1
  const users = await Promise.all(
    found.keys.slice(start, start + PAGE_SIZE).map((pubkey) => describeUser(parts, pubkey)),
  )
  const isFront = !search && start === 0 && !query.has('signed_in')
  const content = (
    <>
      {[...explainLists(policy)].map((line) => (
        <p class="note">{line}</p>
      ))}
      {isFront && waiting.length > 0 && <WaitingList {...{ visit, waiting }} most={FIRST_FEW} />}
      <section class="panel" aria-label={asAttribute(t('Everyone'))}>
        <search>
          <form class="inline" action="members">
            <Field label={t('Find a name, role or npub')} name="search" type="search" value={search} />
            <button type="submit">{t('Search')}</button>
            <label class="choice">
              <input type="checkbox" name="signed_in" checked={query.has('signed_in')} />{' '}
              {t('Only who is signed in')}
            </label>
          </form>
        </search>
        {isFront && invitations.length > 0 && (
          <a href="members?show=invitations">
            {tCount(invitations.length, '{count} open invitation', '{count} open invitations')}
          </a>
        )}
        <ul class="people">
          {users.map((user) => (
            <li>
              <a class="person" href={urlOf('members', viewOfKey(visit, user.pubkey))}>
                <Person parts={parts} pubkey={user.pubkey} />
                <Tags {...{ visit, user }} mostRoles={2} />
              </a>
            </li>
          ))}
        </ul>
        {isFront && found.total === 1 && (
          <p class="hint">{t('You are the only one here. Press “Invite” to get a link for someone.')}</p>
        )}
        {found.isCut && (
          <p class="note">{t('There are too many to look through. Narrow the search to see the rest.')}</p>
        )}
        <Paging {...{ query, start }} keys={found.keys} />
      </section>
      {isFront && <Invitations {...{ visit, invitations }} most={FIRST_FEW} />}
      <form method="post" class="panel inline">
        <HiddenFields fields={proof} />
        <Field label={t('Add a key by its npub')} name="key" required />
        <button type="submit" name="do" value="edit">
          {t('Add')}
        </button>
      </form>
      <nav class="panel buttons" aria-label={asAttribute(t('Spreadsheets'))}>
        <a class="button" href="import">
          {t('Import')}
        </a>
        <a class="button" href="import?step=export">
          {t('Export')}
        </a>
      </nav>
      <a class="link" href="login">
        {t('Back')}
      </a>
    </>
  )
  const heading = [
    t('Members'),
    ' ',
    <span class="count">{formatted((tag) => found.total.toLocaleString(tag))}</span>,
  ]
  return sendSitePage(visit, { title: t('Members'), heading, action, content })
}

function Paging({
  query,
  start,
  keys,
}: {
  query: URLSearchParams
  start: number
  keys: string[]
}): JSX.Element {
  const end = Math.min(start + PAGE_SIZE, keys.length)
  const kept = [...query].filter(([name]) => name === 'search' || name === 'signed_in')
  const pageFrom = (index: number): string =>
    `members?${new URLSearchParams([...kept, ['cursor', keys[index - 1] ?? '']])}`
  return (
    <nav class="paging" aria-label={asAttribute(t('Pages'))}>
      {start > 0 && [
        <a href={pageFrom(0)}>{t('First page')}</a>,
        <a href={pageFrom(start - PAGE_SIZE)}>{t('Previous')}</a>,
      ]}
      <span class="hint">
        {start < end
          ? t('{first} to {last} of {count}', { first: start + 1, last: end, count: keys.length })
          : t('No key matches.')}
      </span>
      {end < keys.length && <a href={pageFrom(end)}>{t('Next page')}</a>}
    </nav>
  )
}

function Invitations({
  visit: { parts, proof },
  invitations,
  most = Infinity,
}: {
  visit: Visit
  invitations: Invitation[]
  most?: number
}): JSX.Element {
  const items = invitations
    .slice(0, most)
    .map(({ id, roles, uses_left, expires_at, made_by, name, username, note, member_until }) => (
      <li>
        <div>
          <h3>
            <bdi>{name ?? note ?? username ?? t('An invitation')}</bdi>
          </h3>
          <p class="hint">
            {joined(
              tCount(uses_left, '{count} use left.', '{count} uses left.'),
              username && t('It is for {username}.', { username }),
              t('Ends {when}.', { when: <When at={expires_at * 1000} /> }),
              aboutMaker(parts.policy, { made_by }),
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
          <RoleTags roles={['user', ...roles]} />
        </div>
        <Buttons fields={{ ...proof, id }} buttons={{ revoke: t('Revoke') }} />
      </li>
    ))
  const batches = new Map<string, number>()
  for (const { batch } of invitations) if (batch) batches.set(batch, (batches.get(batch) ?? 0) + 1)
  return (
    <Section title={t('Open invitations')} empty={t('There are none.')} items={items}>
      {[...batches].slice(0, most).map(([id, count]) => (
        <div class="inline batch">
          <span class="hint">
            {tCount(
              count,
              '{count} invitation is from one import.',
              '{count} invitations are from one import.',
            )}
          </span>
          <a class="button" href={urlOf('import', { step: 'revoke all', id })}>
            {t('Revoke all')}
          </a>
        </div>
      ))}
      {invitations.length > most && (
        <a class="link" href="members?show=invitations">
          {t('See all {count} invitations', { count: invitations.length })}
        </a>
      )}
    </Section>
  )
}
