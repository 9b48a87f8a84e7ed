import type { FastifyRequest } from 'fastify'
import type { Config } from '../../config/config.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { quote } from '../../util/text.js'

/** PHP, CGI and others read any punctuation in a header's name as "_". */
const IDENTITY_HEADER = /^x[^a-z\d]auth[^a-z\d](pubkey|npub|roles|username|email)$/
const WITH_JWT = /^x[^a-z\d]auth[^a-z\d](pubkey|npub|roles|username|email|jwt)$/
const UNUSUAL_PUNCTUATION = /[^\w-]/

/**
 * Proxies cannot remove headers by a pattern, and lose their list of names to an ordinary edit. So they ask
 * for such a request to be refused. Spellings that no proxy's list has are refused unasked.
 */
export function refuseForgedHeaders(
  { forwardJwt }: Config,
  { headers }: FastifyRequest,
  isAsked = 'x-refuse-identity-headers' in headers,
): void {
  // That file relies on the service to refuse forged headers, in a way that it no longer does.
  if (headers['x-refuse-auth-headers'])
    throw new Refusal(
      'access_denied',
      "The proxy's file is from version 0.1. Replace it with the one in docker/.",
    )
  const identity = forwardJwt ? WITH_JWT : IDENTITY_HEADER
  const forged = Object.keys(headers).find(
    (name) => identity.test(name) && (isAsked || UNUSUAL_PUNCTUATION.test(name)),
  )
  if (forged)
    throw new Refusal(
      'access_denied',
      t('A client may not send the header {name}. Leave it out.', { name: quote(forged) }),
    )
}
