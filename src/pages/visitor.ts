// Who a browser is, by its cookies.

import type { FastifyRequest } from 'fastify'
import { cookiesAt } from '../core/http/credentials.js'
import type { Verdict } from '../core/sessions/authenticate.js'
import { firstAuthenticated } from '../core/sessions/authenticate.js'
import { USER_KINDS } from '../core/sessions/kinds.js'
import type { Parts } from '../parts.js'

/** Who holds this origin's cookie. */
export function findCookieHolder(
  parts: Parts,
  request: FastifyRequest,
  origin: string,
): Promise<Verdict | undefined> {
  return firstAuthenticated(parts, cookiesAt(request, origin), USER_KINDS)
}

/** Who holds the sign-in cookie at PUBLIC_URL. */
export function findSignIn(parts: Parts, request: FastifyRequest): Promise<Verdict<'sign-in'> | undefined> {
  return firstAuthenticated(parts, cookiesAt(request, parts.config.publicOrigin), ['sign-in'])
}
