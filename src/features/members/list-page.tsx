import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { explainLists } from '../../access/explain.js'
import { Buttons, Field } from '../../pages/form-parts.js'
import { languageOf } from '../../pages/language.js'
import { HiddenFields } from '../../pages/layout.js'
import { asAttribute } from '../../pages/shared/sentences.js'
import { BackLink, sendSitePage } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import { formatted, t, tCount } from '../../util/sentence.js'
import { openInvitations } from '../joining/invitations/invitations.js'
import { readWaiting } from '../joining/waiting.js'
import { describeUser } from './directory.js'
import { Invitations } from './invitation-list.js'
import { Person, Tags, viewOfKey } from './person.js'
import { findInvitations, findMembers } from './search.js'
import { WaitingList } from './waiting-list.js'

const PAGE_SIZE = 50
/** Of those who wait, and of the invitations. The rest are one link away. */
const FIRST_FEW = 3

export async function sendMembersPage(visit: Visit, search: string): Promise<FastifyReply> {
  const { parts, view: query, proof } = visit
  const { policy } = parts
  const waiting = await readWaiting(parts)
  const invitations = findInvitations(openInvitations(parts).reverse(), search)
  const skipped = Math.max(0, Number(query.get('cursor')) || 0)
  const listFrom = (cursor: number): string =>
    urlOf('members', {
      show: 'invitations',
      ...(search && { search }),
      ...(cursor && { cursor: String(cursor) }),
    })
  const seeAll = { label: t('See all {count} invitations', { count: invitations.length }), href: listFrom(0) }
  const action = (
    <Buttons
      fields={proof}
      buttons={{ 'new invitation': t('Invite') }}
      looks={{ 'new invitation': 'primary' }}
    />
  )
  const whole = {
    waiting: <WaitingList {...{ visit, waiting }} />,
    invitations: (
      <Invitations
        {...{ visit, invitations }}
        start={skipped}
        count={PAGE_SIZE}
        more={{ label: t('Next page'), href: listFrom(skipped + PAGE_SIZE) }}
      />
    ),
  }
  const only = query.get('show')
  if (only === 'waiting' || only === 'invitations') {
    const content = [whole[only], <BackLink visit={{ ...visit, view: new URLSearchParams() }} />]
    return sendSitePage(visit, { title: t('Members'), action, content })
  }

  const found = await findMembers(parts, search, query.has('signed_in'), languageOf(visit.request))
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
      {(isFront || (search && invitations.length > 0)) && (
        <Invitations {...{ visit, invitations }} count={search ? PAGE_SIZE : FIRST_FEW} more={seeAll} />
      )}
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
