// What the routes that a browser is sent to have in common.

import type { FastifyReply } from 'fastify'
import { rawQuery } from '../core/http/request.js'
import type { Method } from '../core/http/route.js'
import type { Session } from '../core/sessions/kinds.js'
import type { Call, Route } from '../route.js'
import { Refusal } from '../util/errors.js'
import { t } from '../util/sentence.js'
import { PROOF_FIELD, postedFields } from './form-proof.js'

/** In a query: the id of the sign-in that a new login must replace. */
export const REPLACING = 'nostr_replacing'
const MAX_POSTED = 8000

/** A route that other sites send a browser to. Its handler finds out who that is, and may ask for a sign-in. */
export function browserRoute(
  path: string,
  method: Method[],
  visit: (call: Call, query: URLSearchParams) => Promise<FastifyReply>,
): Route {
  function handle(call: Call): unknown {
    const query = new URLSearchParams(rawQuery(call.request))
    const posted = postedFields(call.request)
    if (call.request.method === 'GET' || posted.has(PROOF_FIELD)) return visit(call, query)
    // A browser leaves a SameSite=Lax cookie out of another site's POST, and sends it with the GET after it.
    const whole = String(new URLSearchParams([...query, ...posted]))
    if (whole.length > MAX_POSTED)
      throw new Refusal(
        'invalid_request',
        t('The request is over {count} characters.', { count: MAX_POSTED }),
      )
    return call.reply.redirect(`${path}?${whole}`, 303)
  }
  return { method, path, who: 'anyone', logs: path, refusals: 'page', hasNoHead: true, handle }
}

/** This request as a relative URL, set to ask for a login that replaces this sign-in. */
export function askingForNewLogin(query: URLSearchParams, session: Session | undefined): string {
  const changed = new URLSearchParams(query)
  changed.set(REPLACING, session?.sid ?? 'none')
  return `?${changed}`
}
