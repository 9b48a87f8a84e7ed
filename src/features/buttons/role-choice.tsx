import type { JSX } from 'preact'
import { needsOf } from '../../access/apps/apps.js'
import type { Roles } from '../../core/access.js'
import { Field } from '../../pages/form-parts.js'
import type { Visit } from '../../pages/visit.js'
import { ROLE_NAME } from '../../roster/names.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'

const MAX_OFFERED_ROLES = 24

interface RoleChoiceProps {
  visit: Visit
  chosen: readonly string[]
  /** The field's name. */
  name?: string
  legend?: Words
  /** Those that cannot be ticked or cleared here. */
  fixed?: Roles | undefined
  hintFor(role: string): Words | false | undefined
}

/** Offers the roles that are in use. A role exists as soon as someone has it, or an app needs it. */
export function RoleChoice({
  visit,
  chosen: given,
  name = 'roles',
  legend = t('Roles, besides “user”'),
  fixed = [],
  hintFor,
}: RoleChoiceProps): JSX.Element {
  const chosen = given.filter((role) => ROLE_NAME.test(role))
  const { policy, apps } = visit.parts
  const { rules, roster } = policy
  const inUse = new Set([
    ...chosen,
    ...(rules.guardedRoles ?? []),
    ...[...new Set(rules.users.values())].flat(),
    ...rules.lists.flatMap(({ roles }) => roles),
    ...[...roster.keys.values()].flatMap(({ member }) => member?.roles ?? []),
    ...apps.all().flatMap((app) => needsOf(policy, app).flat()),
  ])
  const offered = [...inUse]
    .filter((role) => role !== 'user' || chosen.includes(role))
    .slice(0, chosen.length + MAX_OFFERED_ROLES)
  return (
    <fieldset>
      <legend>{legend}</legend>
      {offered.sort().map((role) => (
        <label class="choice">
          <input
            type="checkbox"
            name={name}
            value={role}
            checked={chosen.includes(role)}
            disabled={fixed.includes(role)}
          />{' '}
          {role}
          {fixed.includes(role) && chosen.includes(role) && <input type="hidden" name={name} value={role} />}
          {hintFor(role) && <span class="hint">{hintFor(role)}</span>}
        </label>
      ))}
      <Field
        label={t('Other roles')}
        name={name}
        placeholder="editor, team:ops"
        value={given.filter((role) => role && !chosen.includes(role)).join(', ')}
      />
    </fieldset>
  )
}
