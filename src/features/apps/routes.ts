import type { FastifyReply } from 'fastify'
import type { App } from '../../access/apps/origins.js'
import { parametersOf } from '../../core/http/parameters.js'
import { invalid, readRoleList, requireOnly } from '../../roster/fields.js'
import type { Call, Route } from '../../route.js'
import { change, operatorRoutes } from '../../route.js'
import { APP_ACCESS_PAGE } from './access-page.js'
import { readApp, restrict } from './restrictions.js'

export const APP_ROUTES: Route[] = [
  APP_ACCESS_PAGE,
  { method: 'GET', path: 'app-roles', who: 'operator', refreshesRoster: true, handle: list },
  ...operatorRoutes('members', { 'PUT app-roles': put }),
]

function list({ parts: { apps, policy } }: Call): object {
  const gone = apps.gone().map((id) => ({ id, name: id, roles: undefined }))
  const describe = ({ id, name, roles = [] }: App): object => ({
    app: id,
    name,
    roles,
    restricted_to: policy.roster.restrictions.get(id) ?? [],
  })
  return { apps: [...apps.all(), ...gone].map(describe) }
}

function put(call: Call<'operator'>): Promise<FastifyReply> {
  const fields = parametersOf(call.request).all()
  requireOnly(fields, ['app', 'restricted_to'])
  if (!Array.isArray(fields.restricted_to))
    throw invalid('restricted_to', 'it is a list of roles, which is empty to lift the restriction')
  return change(
    call,
    restrict(call.parts, readApp(fields.app), readRoleList(fields.restricted_to, 'restricted_to')),
  )
}
