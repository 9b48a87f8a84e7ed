// How a request shows that it comes from one of our own pages, and not from another site.

import type { FastifyRequest } from 'fastify'
import { rawBody } from '../core/http/request.js'
import type { Session } from '../core/sessions/kinds.js'
import { fingerprint } from '../core/sessions/secrets.js'
import type { Call } from '../route.js'
import { Refusal } from '../util/errors.js'
import type { Words } from '../util/sentence.js'
import { t } from '../util/sentence.js'
import type { PostButton } from './message-page.js'

export const PROOF_FIELD = 'nostr_confirm'
/** A passkey's answer, where a press needed one. */
export const PASSKEY_FIELD = 'nostr_passkey'

export const postedFields = (request: FastifyRequest): URLSearchParams =>
  new URLSearchParams(rawBody(request).toString())

/** Only this visitor's own pages know it. */
const proofOf = ({ record }: Session): string => fingerprint(`confirm ${record.formKey ?? record.tagKey}`)

/** The hidden field that every form of ours carries. */
export function formProof(session: Session): Record<string, string> {
  return { [PROOF_FIELD]: proofOf(session) }
}

/** A button that posts the same request again, and that no other site can press. */
export function confirmButton(label: Words, session: Session): PostButton {
  return { label, fields: formProof(session) }
}

export function isFromOwnOrigin({ headers }: FastifyRequest, ownOrigin: string): boolean {
  // A proxy's referrer policy can turn a page's own Origin into "null".
  const { origin, 'sec-fetch-site': site = 'same-origin' } = headers
  return [ownOrigin, 'null', undefined].includes(origin) && site === 'same-origin'
}

export function hasFormProof(
  request: FastifyRequest,
  session: Session | undefined,
  ownOrigin: string,
): boolean {
  if (!session || !isFromOwnOrigin(request, ownOrigin)) return false
  return postedFields(request).get(PROOF_FIELD) === proofOf(session)
}

/** For what only the sign-in page's script sends. */
export function requireOwnPage({ parts, request }: Call): void {
  if (request.headers.origin !== parts.config.publicOrigin)
    throw new Refusal('access_denied', t('Only the sign-in page at PUBLIC_URL may send this.'))
}
