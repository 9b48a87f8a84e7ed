// Holds a request to what its route says of who may call it.

import type { FastifyRequest } from 'fastify'
import { parseUrl } from '../../util/text.js'
import type { Origins } from '../access.js'
import type { Core } from '../core.js'
import { admit, notSignedIn } from '../sessions/admit.js'
import type { Credential } from '../sessions/authenticate.js'
import { firstAuthenticated, firstForLogout } from '../sessions/authenticate.js'
import { USER_KINDS } from '../sessions/kinds.js'
import { identifyClient, requireBackend } from './callers.js'
import { credentialsOf } from './credentials.js'
import type { ApiCallers, Route, Who } from './route.js'

/** Throws unless the caller may pass. */
export async function identifyCaller(
  core: Core,
  request: FastifyRequest,
  route: Route,
): Promise<ApiCallers[Who]> {
  const { who } = route
  if (who === 'anyone') return undefined
  if (who === 'client') return identifyClient(core, request)
  if (who === 'backend') return requireBackend(core, request, route.takesClients)

  const find = who === 'holder' ? firstForLogout : firstAuthenticated
  const verdict = await find(core, tokenOrCookies(core.access.origins(), request), USER_KINDS)
  if (!verdict)
    throw notSignedIn(
      request.method === 'POST'
        ? ' A cookie also needs the Origin header of the site that set it. To sign out with an expired token, post it to /auth/nostr/revoke.'
        : '',
    )
  request.pubkey = verdict.pubkey
  return who === 'holder' ? verdict : admit(core, verdict)
}

/**
 * A browser sends the cookies of all the host's ports, so a page gets only its own origin's. A POST must name
 * that origin, so that no other site can act for a visitor.
 */
function tokenOrCookies(bases: Origins, request: FastifyRequest): Credential[] {
  const { method, headers } = request
  const page = headers.origin ?? (method === 'POST' ? 'none' : parseUrl(headers.referer ?? '')?.origin)
  if (page) return credentialsOf(request, bases.has(page) ? [page] : [])
  // Origins with one scheme and port share a cookie's name, so one of them reads it for all.
  const readers = new Map(
    [...bases.keys()].map((origin) => [origin.replace(/\/\/.*?(?=(:\d+)?$)/, ''), origin]),
  )
  return credentialsOf(request, [...readers.values()]).map((one) =>
    one.kind === 'cookie' ? { ...one, isForAnyOrigin: true } : one,
  )
}
