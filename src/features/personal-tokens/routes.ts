import { parametersOf } from '../../core/http/parameters.js'
import type { Call, Route } from '../../route.js'
import { change, created, idInPath, keyInPath, operatorRoutes } from '../../route.js'
import { toSeconds } from '../../util/clock.js'
import { makeToken, revokeToken } from './tokens.js'

export const PERSONAL_TOKEN_ROUTES: Route[] = operatorRoutes('personal tokens', {
  'POST users/:key/tokens': (call) =>
    created(call, makeToken(call.parts, call.caller, keyInPath(call), parametersOf(call.request).all())),
  'GET users/:key/tokens': list,
  'DELETE users/:key/tokens/:id': (call) => change(call, revokeToken(keyInPath(call), idInPath(call))),
})

function list(call: Call): object {
  const { policy, clock } = call.parts
  const live = policy.tokensOf(keyInPath(call)).filter(({ expires_at }) => expires_at > toSeconds(clock()))
  return {
    tokens: live.map(({ id, name, app, created_at, expires_at }) => ({
      id,
      name,
      app,
      created_at,
      expires_at,
    })),
  }
}
