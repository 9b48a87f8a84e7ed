import { splitRoles } from '../roster/names.js'
import { OperatorError } from '../util/errors.js'
import { oneAmong } from '../util/sentence.js'
import { asOperator } from './ask-service.js'
import type { Printing } from './output.js'
import { print, table } from './output.js'

type Listed = { apps: { app: string; name: string; roles: string[]; restricted_to: string[] }[] }

export async function listApps(call: Printing): Promise<void> {
  const answer = await asOperator<Listed>(call.environment, 'GET', 'app-roles')
  const rows = answer.apps.map(({ app, name, roles, restricted_to }) => ({
    APP: app,
    ROLES: roles.join() || '-',
    'RESTRICTED TO': restricted_to.join() || '-',
    NAME: name,
  }))
  await print(call, answer, table(rows, 'There are no apps.'))
}

export async function restrictApp(call: Printing<{ role: string[] }>, app: string): Promise<void> {
  const restricted_to = splitRoles(call.options.role)
  if (restricted_to.length === 0)
    throw new OperatorError('Give at least one --role. To lift a restriction, use "apps unrestrict".')
  await asOperator(call.environment, 'PUT', 'app-roles', { app, restricted_to })
  await print(call, {}, [`Users now need the role ${oneAmong(restricted_to)} to open it.`])
}

export async function unrestrictApp(call: Printing, app: string): Promise<void> {
  await asOperator(call.environment, 'PUT', 'app-roles', { app, restricted_to: [] })
  await print(call, {}, ['The restriction is lifted. Any roles that its file gives still hold.'])
}
