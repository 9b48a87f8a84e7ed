import { passkeyLinkWarning } from '../../access/explain.js'
import type { Call, Route } from '../../route.js'
import { change, create, idInPath, keyInPath, operatorRoutes } from '../../route.js'
import { makePasskeyLink, removePasskey } from './passkeys.js'

export const PASSKEY_ROUTES: Route[] = [
  ...operatorRoutes('passkeys', {
    'POST users/:key/passkey-link': (call) => {
      const command = makePasskeyLink(call.parts, keyInPath(call))
      const warning = passkeyLinkWarning(call.parts.policy, keyInPath(call))
      return create(call, { ...command, made: { ...command.made, warnings: warning && [warning] } })
    },
    'GET users/:key/passkeys': list,
    'DELETE users/:key/passkeys/:id': (call) => change(call, removePasskey(keyInPath(call), idInPath(call))),
  }),
]

function list(call: Call): object {
  return {
    passkeys: call.parts.policy
      .passkeysOf(keyInPath(call))
      .map(({ id, created_at, name }) => ({ id, created_at, name })),
  }
}
