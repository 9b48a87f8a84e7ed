// The grant type refresh_token, for a client (RFC 6749, 6).

import { parametersOf } from '../../../core/http/parameters.js'
import type { Call } from '../../../core/http/route.js'
import { authenticate } from '../../../core/sessions/authenticate.js'
import { CLIENT_KINDS, signInOf } from '../../../core/sessions/kinds.js'
import { readRetryKey, rotate, unknownRefreshToken } from '../../../core/sessions/refresh.js'
import type { Parts } from '../../../parts.js'
import { Refusal } from '../../../util/errors.js'
import { hasScope } from '../claims.js'
import type { ClientAnswer } from './client-answer.js'
import { admitClientUser, clientAnswer, clientOf, resourceFor } from './client-answer.js'

export async function refreshGrant(parts: Parts, { request, caller }: Call<'client'>): Promise<ClientAnswer> {
  const client = clientOf(parts, caller)
  const parameters = parametersOf(request)
  const [token, retryKey] = [parameters.required('refresh_token'), readRetryKey(parameters)]
  const verdict = await authenticate(parts, { kind: 'refresh token', token }, CLIENT_KINDS)
  const session = verdict?.session
  if (!session || session.grant.id !== client.id || verdict.fault === 'expired') throw unknownRefreshToken()
  if (verdict.fault === 'needs passkey')
    throw new Refusal('invalid_grant', 'The user must sign in again, with a passkey.')
  const resource = resourceFor(client, parameters, session.record.resource)
  const user = admitClientUser(parts, verdict, client, resource)

  // A scope narrows this answer, and not the grant. One that names nothing of the grant is ignored.
  const asked = [parameters.value('scope')]
    .flat()
    .filter((scope) => typeof scope === 'string')
    .join(' ')
  const narrowed = session.grant.scope.split(' ').filter((name) => hasScope(asked, name))
  const grant = { ...session.grant, scope: narrowed.join(' ') || session.grant.scope }
  // An app with a secret may have replicas, which would trip the detection of reuse.
  const refreshToken = client.secret ? token : await rotate(parts, session, token, retryKey)
  return clientAnswer(parts, client, user, {
    sid: session.sid,
    signInSid: signInOf(session),
    grant,
    refreshToken,
    resource,
  })
}
