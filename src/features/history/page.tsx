import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { chosenNameOf, givenUsernameOf, personalNameOf, shortNpub } from '../../access/identity.js'
import type { AccessPolicy } from '../../access/policy.js'
import { parsePubkey } from '../../core/nip98/nip19.js'
import { Field, When } from '../../pages/form-parts.js'
import { asAttribute } from '../../pages/shared/sentences.js'
import { sendSitePage } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import type { Parts } from '../../parts.js'
import type { HistoryEvent } from '../../roster/history/events.js'
import type { History, HistoryPage } from '../../roster/history/history.js'
import { causeOf, Refusal } from '../../util/errors.js'
import { fold } from '../../util/fold.js'
import { t } from '../../util/sentence.js'
import type { Naming } from './sentences.js'
import { detailsOf, sentenceOf } from './sentences.js'

const RECENT = 10

function EventList({ visit, events }: { visit: Visit; events: HistoryEvent[] }): JSX.Element {
  const { policy, apps, config } = visit.parts
  const naming: Naming = {
    nameOf: (pubkey, then) => (
      <a href={`members?search=${pubkey}`}>
        <bdi>{chosenNameOf(policy, pubkey) ?? then ?? shortNpub(pubkey)}</bdi>
      </a>
    ),
    appNameOf: (id) => apps.get(id)?.name ?? id,
  }
  return (
    <ul class="rows">
      {events.map((event) => (
        <li>
          <div>
            <p>{sentenceOf(event, naming)}</p>
            <p class="hint">{detailsOf(event, config.timeZone)}</p>
            <p class="hint">
              <When at={event.at * 1000} />
            </p>
          </div>
        </li>
      ))}
    </ul>
  )
}

/** For a member's own view. */
export async function recentHistory(visit: Visit, pubkey: string): Promise<JSX.Element> {
  const { events, next } = await readHistory(
    visit.parts,
    undefined,
    (event) => event.pubkey === pubkey,
    RECENT,
  )
  return (
    <section class="panel">
      <h2>{t('History')}</h2>
      {events.length > 0 ? (
        <EventList {...{ visit, events }} />
      ) : (
        <p class="hint">{t('No change is on record.')}</p>
      )}
      {next && (
        <a class="link" href={`events?search=${pubkey}`}>
          {t('Older changes')}
        </a>
      )}
    </section>
  )
}

export async function readHistory(
  { history, journal }: Parts,
  ...query: Parameters<History['find']>
): Promise<HistoryPage> {
  await journal.followUp()
  return history.find(...query).catch((error) => {
    throw error instanceof Refusal
      ? error
      : new Refusal(
          'unavailable',
          t('The history cannot be read from DATA_DIR ({error}).', { error: causeOf(error) }),
        )
  })
}

/** Events by or about a person, who is named by their key, or by a part of a name that they have or had. */
function isAbout(policy: AccessPolicy, search: string): (event: HistoryEvent) => boolean {
  const [key, words] = [parsePubkey(search), fold(search).split(/\s+/)]
  const verdicts = new Map<string, boolean>()
  function matches(pubkey: string | null, then = ''): boolean {
    if (key || !pubkey) return pubkey === key
    if (!verdicts.has(pubkey + then)) {
      const names = fold([personalNameOf(policy, pubkey), givenUsernameOf(policy, pubkey), then].join(' '))
      verdicts.set(
        pubkey + then,
        words.every((word) => names.includes(word)),
      )
    }
    return verdicts.get(pubkey + then) === true
  }
  // An import's rows are only for those whom they are about.
  return ({ pubkey, by, name, action }) =>
    matches(pubkey, name) || (matches(by) && !(pubkey && action === 'import members'))
}

export async function sendHistoryPage(visit: Visit): Promise<FastifyReply> {
  const { parts, view, path } = visit
  const search = view.get('search')?.trim().slice(0, 1000) ?? ''
  const { events, next } = await readHistory(
    parts,
    view.get('cursor') ?? undefined,
    search ? isAbout(parts.policy, search) : undefined,
  )
  const content = (
    <section class="panel" aria-label={asAttribute(t('Changes'))}>
      <search>
        <form class="inline" action={path}>
          <Field label={t('Find a person')} name="search" type="search" value={search} />
          <button type="submit">{t('Search')}</button>
        </form>
      </search>
      {events.length > 0 ? (
        <EventList {...{ visit, events }} />
      ) : (
        <p class="hint">{t('No change is on record.')}</p>
      )}
      {next && (
        <a class="link" href={urlOf(path, { search, cursor: next })}>
          {t('Older changes')}
        </a>
      )}
    </section>
  )
  return sendSitePage(visit, { title: t('History'), content })
}
