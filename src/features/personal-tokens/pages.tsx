import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { opensWith } from '../../access/apps/apps.js'
import type { App } from '../../access/apps/origins.js'
import type { Roles } from '../../core/access.js'
import { Field, Form, When } from '../../pages/form-parts.js'
import { CopyButton } from '../../pages/shared/parts.js'
import { sendStep } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import type { Parts } from '../../parts.js'
import { LIMITS } from '../../roster/roster.js'
import { joined, t } from '../../util/sentence.js'
import { onceOnly } from '../buttons/once.js'
import type { NewToken } from './tokens.js'
import type { ShownToken } from './uses.js'

/** With no other app and no single sign-on, the service's own address may be the protected site. */
function tokenApps({ config, apps, policy }: Parts, roles: Roles): App[] {
  const all =
    apps.protected.size > 0 || config.singleSignOn
      ? [...apps.protected.values()]
      : [apps.get(config.publicOrigin) as App]
  return all.filter((app) => opensWith(policy, roles, app))
}

export function sendTokenForm(visit: Visit): FastifyReply {
  const { parts, form } = visit
  const apps = tokenApps(parts, visit.roles)
  if (apps.length === 0)
    return sendStep(
      visit,
      t('New token'),
      <p class="lead">{t('There is no app here that takes a token yet.')}</p>,
    )
  const body = (
    <Form fields={onceOnly(visit)} does="create token" label={t('Create the token')}>
      <Field
        label={t('Name')}
        name="name"
        required
        maxLength={LIMITS.nameLength}
        value={form.get('name') ?? ''}
        hint={t('What will use it, such as “laptop backup”.')}
      />
      <div class="field">
        <label for="app">{t('App')}</label>
        <select id="app" name="app">
          {apps.map(({ id, name }) => (
            <option value={id} selected={id === form.get('app')}>
              {id.endsWith(`//${name}`) ? id : `${name} (${id})`}
            </option>
          ))}
        </select>
        <p class="hint">{t('The token opens everything at this address that you may open.')}</p>
      </div>
      <Field
        label={t('Days')}
        name="days"
        inputMode="numeric"
        value={form.get('days') ?? 90}
        hint={t('How long it works. At most 365.')}
      />
    </Form>
  )
  return sendStep(visit, t('New token'), body)
}

export function sendNewToken(visit: Visit, { token, expires_at }: NewToken): FastifyReply {
  const body = (
    <>
      <p class="lead">
        {t(
          'Copy it now, since it is shown only once. Use it as the password, with any user name. It ends {when}.',
          { when: <When at={expires_at * 1000} /> },
        )}
      </p>
      <p class="key secret">{token}</p>
      <CopyButton text={token} label={t('Copy the token')} class="primary" />
    </>
  )
  return sendStep(visit, t('Your token'), body)
}

/** One line of a list. */
export function TokenSummary({ token, parts }: { token: ShownToken; parts: Parts }): JSX.Element {
  const { name, expires_at, usedAt } = token
  const [app, now] = [parts.apps.get(token.app)?.name ?? token.app, parts.clock()]
  const when = <When at={expires_at * 1000} />
  return (
    <div>
      <h3>
        <bdi>{name}</bdi>
      </h3>
      <p class="hint">
        {joined(
          t('For {app}.', { app }),
          expires_at * 1000 > now ? t('Ends {when}.', { when }) : t('Ended {when}.', { when }),
          usedAt ? t('Last used {when}.', { when: <When at={usedAt} /> }) : t('No use is on record.'),
        )}
      </p>
    </div>
  )
}
