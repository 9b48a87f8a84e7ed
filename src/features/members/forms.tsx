// The pages that the members page's buttons lead to.

import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import type { Roles } from '../../core/access.js'
import { Field, Form } from '../../pages/form-parts.js'
import { sendStep } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { firstSeen, isRedrawn } from '../../pages/visit.js'
import { parseStanding } from '../../roster/changes/standing.js'
import { keyLinksIn } from '../../roster/edits.js'
import { splitRoles } from '../../roster/names.js'
import type { Member } from '../../roster/roster.js'
import { LIMITS } from '../../roster/roster.js'
import { lastDayOf } from '../../util/days.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import { onceOnly } from '../buttons/once.js'
import { RoleChoice } from '../buttons/role-choice.js'
import { openInvitations } from '../joining/invitations/invitations.js'
import { keyFields, Who } from './person.js'
import { aboutLinks } from './questions.js'

function MemberRoles({
  visit,
  chosen,
  isOwn,
}: {
  visit: Visit
  chosen: Roles
  isOwn?: boolean
}): JSX.Element {
  const { guardedRoles, managerRoles } = visit.parts.policy.rules
  const hintFor = (role: string): Words | false | undefined =>
    guardedRoles?.includes(role) && t('needs a passkey link too')
  return <RoleChoice {...{ visit, chosen, hintFor }} fixed={isOwn ? managerRoles : []} />
}

type Shown = Pick<Member, 'roles'> & Record<'name' | 'username' | 'note' | 'until', string>

function shownOf({ parts }: Visit, member: Member | undefined): Shown {
  const { roles = [], name = '', username = '', note = '', until } = member ?? {}
  return { roles, name, username, note, until: until ? lastDayOf(until, parts.config.timeZone) : '' }
}

/** What the manager changed in the form, on top of what is saved now. So sending it again undoes nobody else's edit. */
function withTyped(visit: Visit, saved: Shown): Shown {
  const { form, actor } = visit
  const seen = actor.kind === 'manager' && actor.saw ? shownOf(visit, actor.saw.member) : saved
  const typed = splitRoles(form.getAll('roles'))
  const added = typed.filter((role) => !seen.roles.includes(role))
  const kept = saved.roles.filter((role) => typed.includes(role) || !seen.roles.includes(role))
  const textOf = (name: Exclude<keyof Shown, 'roles'>): string => {
    const text = form.get(name) ?? seen[name]
    return text.trim() === seen[name] ? saved[name] : text
  }
  return {
    roles: [...new Set([...kept, ...added])],
    name: textOf('name'),
    username: textOf('username'),
    note: textOf('note'),
    until: textOf('until'),
  }
}

export function sendEditForm(visit: Visit, pubkey: string): FastifyReply {
  const { parts } = visit
  const saved = parts.policy.roster.keys.get(pubkey)?.member
  const fields = { ...keyFields(visit, pubkey), ...firstSeen(visit, 'saw') }
  const base = shownOf(visit, parseStanding(fields.saw ?? null)?.member)
  const shown = isRedrawn(visit) ? withTyped(visit, base) : base
  const links = [...openInvitations(parts), ...keyLinksIn(parts.policy.roster)].filter(
    ({ made_by }) => made_by === pubkey,
  ).length
  const isIn = saved !== undefined || parts.policy.isListed(pubkey)
  const isOwn = pubkey === visit.signIn.pubkey
  const nameInFile = parts.policy.rules.names.get(pubkey)?.username
  const body = (
    <>
      <Who parts={parts} pubkey={pubkey} />
      <p class="hint">
        {t('This form changes the roster, which adds to what the access file and lists say.')}
      </p>
      <Form fields={fields} does="save" label={isIn ? t('Save') : t('Let in')}>
        <Field
          label={t('Name')}
          name="name"
          dir="auto"
          autocapitalize="words"
          value={shown.name}
          maxLength={LIMITS.personLength}
        />
        <MemberRoles visit={visit} chosen={shown.roles} isOwn={isOwn} />
        {links > 0 && (
          <p class="hint">
            {t('If you take away their manager’s role, this happens too: {links}', {
              links: aboutLinks(links),
            })}
          </p>
        )}
        <Field
          label={t('User name')}
          name="username"
          value={shown.username}
          readOnly={Boolean(nameInFile)}
          hint={
            nameInFile
              ? t('The access file sets it to {name}.', { name: nameInFile })
              : t('Apps may link accounts by it, so choose it before the first sign-in.')
          }
        />
        <Field
          label={t('Last day')}
          name="until"
          type="date"
          value={shown.until}
          readOnly={isOwn}
          hint={t('Access ends when that day ends. Leave it empty for no end.')}
        />
        <Field
          label={t('Note')}
          name="note"
          value={shown.note}
          maxLength={LIMITS.noteLength}
          hint={t('Only managers see it.')}
        />
      </Form>
    </>
  )
  return sendStep(visit, isIn ? t('Edit a member') : t('Add to the roster'), body)
}

export function sendInviteForm(visit: Visit): FastifyReply {
  const { form } = visit
  const body = (
    <Form fields={onceOnly(visit)} does="invite" label={t('Invite')}>
      <MemberRoles visit={visit} chosen={form.getAll('roles')} />
      <div class="pair">
        <Field
          label={t('Uses')}
          name="uses"
          type="number"
          min={1}
          max={LIMITS.members}
          value={form.get('uses') ?? 1}
        />
        <Field label={t('Days')} name="days" inputMode="numeric" value={form.get('days') ?? 7} />
      </div>
      <Field
        label={t('Name (optional, for a single use)')}
        name="name"
        dir="auto"
        autocapitalize="words"
        value={form.get('name') ?? ''}
        maxLength={LIMITS.personLength}
      />
      <Field
        label={t('Member until (optional)')}
        name="member_until"
        type="date"
        value={form.get('member_until') ?? ''}
      />
      <Field
        label={t('User name (optional, for a single use)')}
        name="username"
        value={form.get('username') ?? ''}
      />
      <Field
        label={t('Note')}
        name="note"
        value={form.get('note') ?? ''}
        maxLength={LIMITS.noteLength}
        hint={t('Who it is for. Only managers see it, and a new member keeps it.')}
      />
    </Form>
  )
  return sendStep(visit, t('Invite someone'), body)
}
