// The managers' page for apps: who may open each, and the buttons that narrow that.

import type { FastifyReply } from 'fastify'
import { mayOpen, opensWith } from '../../access/apps/apps.js'
import type { App } from '../../access/apps/origins.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Roles } from '../../core/access.js'
import { Buttons, Form, Section } from '../../pages/form-parts.js'
import { sendSitePage, sendStep } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { firstSeen, isRedrawn } from '../../pages/visit.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command } from '../../roster/changes/command.js'
import { readRoleList } from '../../roster/fields.js'
import { splitRoles } from '../../roster/names.js'
import type { Route } from '../../route.js'
import { Refusal } from '../../util/errors.js'
import type { Words } from '../../util/sentence.js'
import { joined, oneAmong, t, tCount } from '../../util/sentence.js'
import type { Done, Question } from '../buttons/button.js'
import { managersPage } from '../buttons/own-page.js'
import { RoleChoice } from '../buttons/role-choice.js'
import { restrict } from './restrictions.js'

/** The roles of every listed key that is let in, with how many keys have just those. */
type Census = { roles: Roles; count: number }[]

function censusOf(policy: AccessPolicy): Census {
  const groups = new Map<string, Census[number]>()
  for (const pubkey of new Set(policy.namedKeys())) {
    const roles = policy.isListed(pubkey) ? policy.rolesOf(pubkey) : undefined
    if (roles) groups.set(roles.join(), { roles, count: (groups.get(roles.join())?.count ?? 0) + 1 })
  }
  return [...groups.values()]
}

const countOf = (census: Census, passes: (roles: Roles) => boolean): number =>
  census.reduce((sum, { roles, count }) => sum + (passes(roles) ? count : 0), 0)
const membersIn = (census: Census, policy: AccessPolicy, app: App): number =>
  countOf(census, (roles) => opensWith(policy, roles, app))
const inMembers = (count: number): Words => tCount(count, '{count} member', '{count} members')

function whoMayOpen(policy: AccessPolicy, app: App): Words {
  const restriction = policy.roster.restrictions.get(app.id)
  if (!app.roles && !restriction) return t('Everyone who may sign in can open it.')
  return joined(
    app.roles && t('The operator has set it to need the role {roles}.', { roles: oneAmong(app.roles) }),
    restriction && t('It is restricted to the role {roles}.', { roles: oneAmong(restriction) }),
  )
}

const idOf = ({ form }: Visit): string => form.get('id') ?? ''
const appOf = (visit: Visit): App =>
  visit.parts.apps.get(idOf(visit)) ?? { id: idOf(visit), name: idOf(visit), roles: undefined }

function fieldsOf({ proof, parts }: Visit, id: string): Record<string, string> {
  return { ...proof, id, was: parts.policy.roster.restrictions.get(id)?.join() ?? '' }
}

function sendList(visit: Visit): FastifyReply {
  const { apps, policy } = visit.parts
  const census = censusOf(policy)
  const rows = apps.all().map((app) => (
    <li>
      <div>
        <h3>
          <bdi>{app.name}</bdi> <span class="tag">{inMembers(membersIn(census, policy, app))}</span>
        </h3>
        {app.id !== app.name && <p class="hint">{app.id}</p>}
        <p class="hint">{whoMayOpen(policy, app)}</p>
      </div>
      <Buttons
        fields={fieldsOf(visit, app.id)}
        buttons={{ choose: t('Restrict'), lift: policy.roster.restrictions.has(app.id) && t('Lift') }}
      />
    </li>
  ))
  const gone = apps.gone().map((id) => (
    <li>
      <div>
        <h3>{id}</h3>
        <p class="hint">{whoMayOpen(policy, { id, name: id, roles: undefined })}</p>
      </div>
      <Buttons fields={fieldsOf(visit, id)} buttons={{ lift: t('Lift') }} />
    </li>
  ))
  const content = [
    <Section
      title={t('Who may open each app')}
      empty={t('There are no apps yet. Ask the site’s owner to add one.')}
      items={rows}
    />,
    gone.length > 0 && (
      <Section title={t('Apps that are gone')} items={gone}>
        <p class="hint">
          {t(
            'A restriction stays in case its app comes back. If the app has only moved, restrict it again above.',
          )}
        </p>
      </Section>
    ),
  ]
  return sendSitePage(visit, { title: t('App access'), content })
}

function sendForm(visit: Visit): FastifyReply {
  const { parts, form } = visit
  const [app, census] = [appOf(visit), censusOf(parts.policy)]
  const chosen = isRedrawn(visit)
    ? splitRoles(form.getAll('needs'))
    : (parts.policy.roster.restrictions.get(app.id) ?? [])
  const hintFor = (role: string): Words => inMembers(countOf(census, (roles) => roles.includes(role)))
  const body = [
    <h2>
      <bdi>{app.name}</bdi>
    </h2>,
    <p class="hint">{whoMayOpen(parts.policy, app)}</p>,
    <Form
      fields={{ ...fieldsOf(visit, app.id), ...firstSeen(visit, 'was') }}
      does="restrict"
      label={t('Restrict')}
    >
      <RoleChoice
        {...{ visit, chosen, hintFor }}
        name="needs"
        legend={t('Only members with one of these roles may open it')}
      />
    </Form>,
  ]
  return sendStep(visit, t('Restrict an app'), body)
}

function commandOf(visit: Visit, roles: Roles): Command {
  const { parts, form } = visit
  return restrict(parts, idOf(visit), roles, form.has('was') ? splitRoles(form.getAll('was')) : undefined)
}

function chosenRoles({ form }: Visit): Roles {
  const roles = readRoleList(splitRoles(form.getAll('needs')))
  if (roles.length > 0) return roles
  throw new Refusal('invalid_request', t('Choose at least one role.'))
}

function ask(visit: Visit, roles: Roles, title: Words, label: Words): Question {
  const { parts, actor } = visit
  const { policy } = parts
  const [app, census] = [appOf(visit), censusOf(policy)]
  const changed = policy.withRoster(commandOf(visit, roles).edit(policy.roster, policy, actor))
  const [before, after] = [policy, changed].map((one) => membersIn(census, one, app))
  const losesIt = mayOpen(policy, actor.pubkey, app) && !mayOpen(changed, actor.pubkey, app)
  const body = [
    <h2>
      <bdi>{app.name}</bdi>
    </h2>,
    <p class="lead">
      {joined(whoMayOpen(changed, app), losesIt && t('You will no longer be able to open it yourself.'))}
    </p>,
    <p class="note">
      {t('Members who can open it: {before} now, and {after} after this.', { before, after })}
    </p>,
  ]
  return { title, label, body, fields: { needs: roles.join() } }
}

async function save(visit: Visit, roles: Roles): Promise<Done> {
  const { parts, actor } = visit
  await changeRoster(parts, actor, commandOf(visit, roles))
  const app = appOf(visit)
  const count = membersIn(censusOf(parts.policy), parts.policy, app)
  return {
    notice: tCount(count, '{app} is now open to {count} member.', '{app} is now open to {count} members.', {
      app: app.name,
    }),
  }
}

export const APP_ACCESS_PAGE: Route = managersPage({
  path: 'app-access',
  shows: sendList,
  buttons: {
    choose: { shows: sendForm },
    restrict: {
      form: 'choose',
      asks: (visit) => ask(visit, chosenRoles(visit), t('Restrict this app?'), t('Restrict')),
      act: (visit) => save(visit, chosenRoles(visit)),
    },
    lift: {
      asks: (visit) => ask(visit, [], t('Lift this restriction?'), t('Lift')),
      act: (visit) => save(visit, []),
    },
  },
})
