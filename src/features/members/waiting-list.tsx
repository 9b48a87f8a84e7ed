// The part of the members page that shows who is waiting to be let in.

import type { JSX } from 'preact'
import { Buttons, Field, Section, When } from '../../pages/form-parts.js'
import { HiddenFields } from '../../pages/layout.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import type { WaitingKey } from '../../roster/waiting-list.js'
import { lastDayInWords } from '../../util/days.js'
import { t, tCount } from '../../util/sentence.js'
import { keyFields, Person, viewOfKey } from './person.js'

export function WaitingList({
  visit,
  waiting,
  most = Infinity,
}: {
  visit: Visit
  waiting: WaitingKey[]
  most?: number
}): JSX.Element {
  const title =
    waiting.length > 0
      ? tCount(waiting.length, '{count} key is waiting to be let in', '{count} keys are waiting to be let in')
      : t('No keys are waiting to be let in')
  return (
    <Section
      title={title}
      empty={t('Whoever signs and is turned away appears here.')}
      items={waiting.slice(0, most).map((one) => <Row visit={visit} {...one} />)}
      look="waiting"
    >
      {waiting.length > most && (
        <a class="link" href="members?show=waiting">
          {t('See all {count} who are waiting', { count: waiting.length })}
        </a>
      )}
    </Section>
  )
}

function Row({ visit, pubkey, at, name }: WaitingKey & { visit: Visit }): JSX.Element {
  const { parts } = visit
  const ended = parts.policy.roster.keys.get(pubkey)?.member?.until
  const fields = { ...keyFields(visit, pubkey), name }
  return (
    <li>
      <Person {...{ parts, pubkey }} claim={name}>
        <a class="hint" href={urlOf('members', viewOfKey(visit, pubkey))}>
          {name
            ? t('Asked {when}', { when: <When at={at} /> })
            : t('Turned away {when}', { when: <When at={at} /> })}
        </a>
        {ended && (
          <p class="hint">
            {t('Its membership in the roster has ended. The last day was {day}.', {
              day: lastDayInWords(ended, parts.config.timeZone),
            })}
          </p>
        )}
      </Person>
      {ended && (
        <form method="post" class="inline">
          <HiddenFields fields={fields} />
          <Field label={t('New last day')} name="until" id={`until-${pubkey}`} type="date" required />
          <button type="submit" name="do" value="let in">
            {t('Let in')}
          </button>
        </form>
      )}
      <Buttons
        fields={fields}
        buttons={{ 'let in': !ended && t('Let in'), dismiss: t('Dismiss'), block: t('Block') }}
      />
    </li>
  )
}
