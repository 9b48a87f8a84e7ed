// What the routes that a browser is sent to have in common.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Session } from '../auth/session-kinds.js'
import { fingerprint } from '../auth/session-secrets.js'
import { Refusal } from '../errors.js'
import { logOutcome } from './outcome-log.js'
import type { Button } from './pages/message-page.js'
import { rawBody, rawQuery } from './request.js'

const CONFIRMATION = 'nostr_confirm'
/** In a query: the id of the sign-in that a new login must replace. */
export const REPLACING = 'nostr_replacing'
const MAX_POSTED = 8000

export type Visit = (
  request: FastifyRequest,
  reply: FastifyReply,
  query: URLSearchParams,
) => Promise<FastifyReply>

export const postedFields = (request: FastifyRequest): URLSearchParams =>
  new URLSearchParams(rawBody(request).toString())

/** A route under /auth/nostr/ whose refusals are pages. */
export function visitRoute(app: FastifyInstance, name: string, methods: string[], visit: Visit): void {
  app.route({
    method: methods,
    url: `/auth/nostr/${name}`,
    // A HEAD would make or use up a code.
    exposeHeadRoute: false,
    onSend: logOutcome(name),
    async onRequest(request) {
      request.visitor = {}
    },
    async handler(request, reply) {
      const posted = postedFields(request)
      if (request.method === 'GET' || posted.has(CONFIRMATION))
        return visit(request, reply, new URLSearchParams(rawQuery(request)))
      // A browser leaves a SameSite=Lax cookie out of another site's POST, and sends it with the GET after it.
      const query = String(new URLSearchParams([...new URLSearchParams(rawQuery(request)), ...posted]))
      if (query.length > MAX_POSTED)
        throw new Refusal('invalid_request', `The request is over ${MAX_POSTED} characters.`)
      return reply.redirect(`${name}?${query}`, 303)
    },
  })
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
