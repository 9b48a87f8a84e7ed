// A manager can narrow who may open an app. That is kept in the roster.

import type { Roles } from '../../core/access.js'
import type { Parts } from '../../parts.js'
import type { Command } from '../../roster/changes/command.js'
import { StaleForm } from '../../roster/changes/standing.js'
import { withRestriction } from '../../roster/edits.js'
import { invalid } from '../../roster/fields.js'
import { sameRoles } from '../../roster/names.js'
import { Refusal } from '../../util/errors.js'
import { joined, oneAmong, t } from '../../util/sentence.js'
import { parseUrl } from '../../util/text.js'

/** An app's id, also from a URL on its origin. */
export function readApp(value: unknown): string {
  if (typeof value !== 'string' || !value.trim())
    throw invalid('app', "it is a protected app's origin, or a client's id")
  return (/^https?:/i.test(value.trim()) && parseUrl(value.trim())?.origin) || value.trim()
}

/** No roles lift the restriction. `saw` is the restriction that a manager's form showed. */
export function restrict({ apps }: Parts, app: string, roles: Roles, saw?: Roles): Command {
  return {
    action: roles.length > 0 ? 'restrict app' : 'lift restriction',
    pubkey: undefined,
    id: app,
    openTo: ['operator', 'manager'],
    edit(roster, _policy, actor) {
      const present = roster.restrictions.get(app)
      if (!present && !apps.get(app)) throw new Refusal('not_found', t('No app has this address or id.'))
      const edited = withRestriction(roster, app, roles)
      if (edited === roster || actor.kind !== 'manager' || (saw && sameRoles(saw, present ?? [])))
        return edited
      const now = present
        ? t('It is now restricted to {roles}.', { roles: oneAmong(present) })
        : t('It is now not restricted.')
      throw new StaleForm(
        joined(t('Nothing was saved, because this app has changed since you opened the page.'), now),
      )
    },
  }
}
