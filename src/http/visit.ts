// What the routes that a browser is sent to have in common.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Session } from '../auth/session-kinds.js'
import { fingerprint } from '../auth/session-secrets.js'
import { Refusal } from '../errors.js'
import type { Button } from './pages/message-page.js'
import { rawBody, rawQuery } from './request.js'
import type { Call, Method, Route } from './route.js'

const CONFIRMATION = 'nostr_confirm'
/** In a query: the id of the sign-in that a new login must replace. */
export const REPLACING = 'nostr_replacing'
const MAX_POSTED = 8000

export const postedFields = (request: FastifyRequest): URLSearchParams =>
  new URLSearchParams(rawBody(request).toString())

/** A route that other sites send a browser to. Its handler finds out who that is, and may ask for a sign-in. */
export function visitRoute(
  path: string,
  method: Method[],
  visit: (call: Call, query: URLSearchParams) => Promise<FastifyReply>,
): Route {
  function handle(call: Call): unknown {
    const query = new URLSearchParams(rawQuery(call.request))
    const posted = postedFields(call.request)
    if (call.request.method === 'GET' || posted.has(CONFIRMATION)) return visit(call, query)
    // A browser leaves a SameSite=Lax cookie out of another site's POST, and sends it with the GET after it.
    const whole = String(new URLSearchParams([...query, ...posted]))
    if (whole.length > MAX_POSTED)
      throw new Refusal('invalid_request', `The request is over ${MAX_POSTED} characters.`)
    return call.reply.redirect(`${path}?${whole}`, 303)
  }
  return { method, path, who: 'anyone', logs: path, refusals: 'page', hasNoHead: true, handle }
}

/** The same request as a relative URL, set to ask for a login that replaces this sign-in. */
export function askingForNewLogin(query: URLSearchParams, session: Session | undefined): string {
  const changed = new URLSearchParams(query)
  changed.set(REPLACING, session?.sid ?? 'none')
  return `?${changed}`
}

/** Only this visitor's own page knows it. */
const proofOf = ({ record }: Session): string => fingerprint(`confirm ${record.tagKey}`)

/** The hidden field that every form of ours carries. */
export function confirmation(session: Session): Record<string, string> {
  return { [CONFIRMATION]: proofOf(session) }
}

/** A button that posts the same request again, and that no other site can press. */
export function confirmButton(label: string, session: Session): Button {
  return { label, fields: confirmation(session) }
}

export function isConfirmed(
  request: FastifyRequest,
  session: Session | undefined,
  ownOrigin: string,
): boolean {
  // A proxy's referrer policy can turn a page's own Origin into "null".
  const { origin, 'sec-fetch-site': site = 'same-origin' } = request.headers
  const mayBeOwn = [ownOrigin, 'null', undefined].includes(origin) && site === 'same-origin'
  return session !== undefined && mayBeOwn && postedFields(request).get(CONFIRMATION) === proofOf(session)
}

/** For what only the sign-in page's script sends. */
export function requireOwnPage({ parts, request }: Call): void {
  if (request.headers.origin !== parts.config.publicOrigin)
    throw new Refusal('access_denied', 'Only the sign-in page at PUBLIC_URL may send this.')
}
