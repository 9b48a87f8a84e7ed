import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { toNpub } from '../../core/nip98/nip19.js'
import { readLanguageCookie } from '../../pages/cookies.js'
import { Buttons, Field, Form, Section } from '../../pages/form-parts.js'
import { languageOf } from '../../pages/language.js'
import { wishesIn } from '../../pages/languages/languages.js'
import { HiddenFields } from '../../pages/layout.js'
import { CopyButton } from '../../pages/shared/parts.js'
import { sendSitePage, sendStep } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import type { Invitation } from '../../roster/roster.js'
import type { Refusal } from '../../util/errors.js'
import type { Words } from '../../util/sentence.js'
import { allOf, joined, t, tCount } from '../../util/sentence.js'
import type { Question } from '../buttons/button.js'
import { stepUrl } from '../buttons/button.js'
import { takeNotice } from '../buttons/notices.js'
import { COLUMNS } from './columns.js'
import { ENCODINGS, usualEncodingFor } from './encodings.js'
import type { Batch } from './importing.js'
import { stampOf, urlFor } from './importing.js'
import type { Edit, Plan } from './plan.js'
import { aboutRow, describingEdits } from './remarks.js'
import type { Sheet } from './sheet.js'
import { differences } from './skipping.js'

const MAX_LISTED = 200

function EncodingForm({
  visit: { request, view },
  id,
  look,
}: {
  visit: Visit
  id: string
  look?: string
}): JSX.Element {
  const { tag } = languageOf(request)
  // The browser may name a language that the pages do not speak.
  const [wish = tag] = readLanguageCookie(request) ? [] : wishesIn(request.headers['accept-language'])
  const chosen =
    view.get('encoding') ?? usualEncodingFor(/^[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2})?\b/i.exec(wish)?.[0] ?? tag)
  const names = new Intl.DisplayNames(tag, { type: 'language' })
  return (
    <form action="import" autocomplete="off">
      <HiddenFields fields={{ step: 'changes', id }} />
      <div class="field">
        <label for="encoding">{t('Encoding')}</label>
        <select id="encoding" name="encoding">
          {Object.entries(ENCODINGS).map(([label, languages]) => (
            <option value={label} selected={label === chosen} lang={tag}>
              {languages.length > 0
                ? `${label} (${languages
                    .slice(0, 3)
                    .map((one) => names.of(one))
                    .join(', ')})`
                : label}
            </option>
          ))}
        </select>
      </div>
      <button type="submit" class={look}>
        {t('Show the changes')}
      </button>
    </form>
  )
}

/** With `keptId`, the file is kept and its encoding is asked for. */
export function sendFileForm(visit: Visit, refusal?: Refusal, keptId?: string): FastifyReply {
  const problems = refusal?.details.problems
  const problem = problems ? t('Nothing was imported.') : (refusal?.plainWords ?? visit.problem)
  const list = problems && (
    <ul class="problems">
      {problems.map((one) => (
        <li>{one}</li>
      ))}
    </ul>
  )
  if (keptId)
    return sendStep({ ...visit, problem }, t('Import'), [
      list,
      <EncodingForm visit={visit} id={keptId} look="primary" />,
      <a class="link" href="import">
        {t('Choose another file')}
      </a>,
    ])
  const body = (
    <>
      {list}
      <p class="lead">
        {t(
          'Save your member list as CSV. Someone with a key is added at once, and anyone else gets an invitation link.',
        )}
      </p>
      <form method="post" action="import" enctype="multipart/form-data">
        <HiddenFields fields={visit.proof} />
        <Field
          label={t('File')}
          name="file"
          type="file"
          required
          hint={t('Its header names any of these columns: {columns}.', { columns: COLUMNS.join(', ') })}
        />
        <button type="submit" class="primary" name="do" value="upload">
          {t('Show the changes')}
        </button>
      </form>
      <a class="link" href="import?step=template">
        {t('Download an empty file')}
      </a>
    </>
  )
  return sendStep({ ...visit, problem }, t('Import'), body)
}

/** The first of these people, each with a line about them. */
function People<Item>({
  title,
  items,
  show,
}: {
  title: Words
  items: Item[]
  show(item: Item): [string | undefined, Words]
}): JSX.Element | null {
  const rows = items
    .slice(0, MAX_LISTED)
    .map(show)
    .map(([name, about]) => (
      <li>
        <div>
          <h3>
            <bdi>{name}</bdi>
          </h3>
          <p class="hint">{about}</p>
        </div>
      </li>
    ))
  if (rows.length === 0) return null
  return (
    <Section title={title} items={rows}>
      {items.length > MAX_LISTED && (
        <p class="hint">{t('Only the first {count} are listed.', { count: MAX_LISTED })}</p>
      )}
    </Section>
  )
}

export function sendChanges(visit: Visit, { encoding, ignored }: Sheet, plan: Plan): FastifyReply {
  const { config } = visit.parts
  const { edits, invitations, skipped, unchanged } = plan
  const [added, edited] = [edits.filter(({ before }) => !before), edits.filter(({ before }) => before)]
  const describe = describingEdits(visit.parts)
  const showEdit = (edit: Edit): [string, Words] => [
    edit.member.name ?? edit.member.username ?? toNpub(edit.pubkey),
    describe(edit),
  ]
  const showInvitation = ({
    name,
    username,
    roles,
    note,
    member_until: until,
  }: Invitation): [string | undefined, Words] => [
    name ?? username,
    differences({}, { username, roles, note, until }, config.timeZone),
  ]
  const counts = {
    added: added.length,
    edited: edited.length,
    invited: invitations.length,
    skipped: skipped.length,
    unchanged,
  }
  const content = (
    <>
      <div class="panel step">
        <p class="lead">
          {t(
            'To add: {added}. To edit: {edited}. To invite: {invited}. Skipped: {skipped}. Unchanged: {unchanged}.',
            counts,
          )}
        </p>
        <p class="hint">
          {joined(
            t('The file was read as {encoding}.', { encoding }),
            visit.view.has('encoding') &&
              t('If names look wrong, choose another encoding at the foot of the page.'),
            ignored.length > 0 && t('These columns are ignored: {columns}.', { columns: allOf(ignored) }),
          )}
        </p>
        {edits.length + invitations.length > 0 ? (
          <Form
            fields={{ ...visit.proof, id: visit.form.get('id') ?? '', shown: stampOf(plan) }}
            does="import"
            label={t('Import')}
          />
        ) : (
          <p class="note">
            {skipped.length > 0
              ? t('Nothing would be imported. The skipped rows are listed below.')
              : t('There is nothing to change.')}
          </p>
        )}
        <a class="button quiet" href="import">
          {t('Choose another file')}
        </a>
      </div>
      <People title={t('New members')} items={added} show={showEdit} />
      <People title={t('Changed members')} items={edited} show={showEdit} />
      <People title={t('New invitations')} items={invitations} show={showInvitation} />
      <People
        title={t('Skipped')}
        items={skipped}
        show={({ row, why }) => [row.values.name ?? row.values.username, aboutRow(row, why)]}
      />
      {visit.view.has('encoding') && (
        <div class="panel step">
          <EncodingForm visit={visit} id={visit.form.get('id') ?? ''} />
        </div>
      )}
    </>
  )
  return sendSitePage(visit, { title: t('Nothing is saved yet'), content })
}

export function sendLinks(
  visit: Visit,
  { batch, invitations }: { batch: Batch; invitations: Invitation[] },
): FastifyReply {
  const start = Math.max(0, Number(visit.view.get('from')) || 0)
  const rows = invitations.slice(start, start + MAX_LISTED).map((one) => {
    const url = urlFor(visit.parts, batch, one)
    return (
      <li>
        <h3>
          <bdi>{one.name ?? one.username}</bdi>
        </h3>
        <div class="buttons">
          <CopyButton text={url} label={t('Copy link')} />
          <button type="button" data-share={url} hidden>
            {t('Share')}
          </button>
        </div>
      </li>
    )
  })
  const next = urlOf(visit.path, { step: 'links', id: batch.id, from: String(start + MAX_LISTED) })
  const content = (
    <>
      <div class="panel step">
        <p class="lead">
          {t(
            'Send each person their own link. It works once, for up to 30 days. The links are shown only on this page, so download them before you leave it.',
          )}
        </p>
        <a class="button primary" href={stepUrl(visit, 'download')}>
          {t('Download the links')}
        </a>
      </div>
      <Section
        title={tCount(invitations.length, '{count} open invitation', '{count} open invitations')}
        items={rows}
      >
        {invitations.length > start + MAX_LISTED && (
          <a class="link" href={next}>
            {t('Next page')}
          </a>
        )}
        <Buttons fields={{ ...visit.proof, id: batch.id }} buttons={{ 'revoke all': t('Revoke all') }} />
      </Section>
      <a class="link" href="members">
        {t('Back to the members')}
      </a>
    </>
  )
  return sendSitePage({ ...visit, notice: takeNotice(visit) }, { title: t('Links to send'), content })
}

export function askAboutBatch(count: number): Question {
  const body = (
    <p class="lead">
      {tCount(
        count,
        '{count} link of this import stops working. Those who have joined stay members.',
        '{count} links of this import stop working. Those who have joined stay members.',
      )}
    </p>
  )
  return { title: t('Revoke these invitations?'), label: t('Revoke all'), body }
}
