import type { FastifyRequest } from 'fastify'
import type { Config } from '../../config/config.js'

import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { quote } from '../../util/text.js'

/** PHP, CGI and others read any punctuation in a header's name as "_". */
const IDENTITY_HEADER = /^x[^a-z\d]auth[^a-z\d](pubkey|npub|roles|username|email)$/
const WITH_JWT = /^x[^a-z\d]auth[^a-z\d](pubkey|npub|roles|username|email|jwt)$/
const UNUSUAL_PUNCTUATION = /[^\w-]/
const ANY_AUTH_HEADER = /^x[-_]auth[-_]/

/**
 * Proxies cannot remove headers by a pattern, and lose their list of names to an ordinary edit. So they ask
 * for such a request to be refused. Spellings that no proxy's list has are refused unasked.
 */
export function refuseForgedHeaders(
  { forwardJwt }: Config,
  { headers }: FastifyRequest,
  isAsked = 'x-refuse-identity-headers' in headers,
): void {
  // The first release's nginx file sends this.
  const refusesAny = headers['x-refuse-auth-headers']
  const forged = Object.keys(headers).find(
    (name) =>
      ((forwardJwt ? WITH_JWT : IDENTITY_HEADER).test(name) && (isAsked || UNUSUAL_PUNCTUATION.test(name))) ||
      (refusesAny && ANY_AUTH_HEADER.test(name)),
  )
  if (forged)
    throw new Refusal(
      'access_denied',
      t('A client may not send the header {name}. Leave it out.', { name: quote(forged) }),
    )
}
