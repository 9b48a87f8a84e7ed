import type { Extensions } from './extensions.js'
import type { Call, Route } from './http/route.js'
import { introspect, verify } from './login/backends.js'
import { login } from './login/login.js'
import { me } from './sessions/me.js'
import { logout, revoke } from './sessions/sign-out.js'
import { discoveryRoutes } from './tokens/discovery.js'
import { token } from './tokens/token-route.js'

/** Every route of the token service. */
export function coreRoutes(extensions: Extensions): Route[] {
  const post = { method: 'POST' } as const
  const oauth = { ...post, refusals: 'oauth' } as const
  return [
    { ...post, path: 'login', who: 'anyone', logs: 'login', handle: (call: Call) => login(call, extensions) },
    { ...oauth, path: 'token', who: 'client', logs: 'refresh', handle: (call) => token(call, extensions) },
    { method: 'GET', path: 'me', who: 'user', handle: (call) => me(call, extensions) },
    { ...post, path: 'logout', who: 'holder', logs: 'logout', handle: (call) => logout(call, extensions) },
    { ...oauth, path: 'revoke', who: 'client', logs: 'revoke', handle: revoke },
    {
      ...oauth,
      path: 'introspect',
      who: 'backend',
      takesClients: true,
      handle: (call) => introspect(call, extensions),
    },
    { ...post, path: 'verify', who: 'backend', logs: 'verify', handle: verify },
    ...discoveryRoutes(extensions),
    { method: 'GET', path: '/healthz', who: 'anyone', handle: () => ({ status: 'ok' }) },
  ]
}
