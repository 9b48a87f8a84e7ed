import type { FastifyReply } from 'fastify'
import { isRegistered, withQuery } from '../../access/clients/redirect-uris.js'
import { setSessionCookie } from '../../core/http/cookies.js'
import { cookiesAt } from '../../core/http/credentials.js'
import { firstForLogout } from '../../core/sessions/authenticate.js'
import { USER_KINDS } from '../../core/sessions/kinds.js'
import { browserOf } from '../../core/sessions/sessions.js'
import { confirmButton, hasFormProof } from '../../pages/form-proof.js'
import { sendMessagePage, sendSignedOutPage } from '../../pages/message-page.js'
import type { Call } from '../../route.js'
import { t } from '../../util/sentence.js'
import { quote } from '../../util/text.js'
import { untoldApps } from '../apps/tiles.js'
import { fieldOf } from './authorization-request.js'
import { readHint } from './claims.js'

/** OpenID Connect RP-Initiated Logout, 2 and 3. */
export async function endSession(
  { parts, request, reply }: Call,
  query: URLSearchParams,
): Promise<FastifyReply> {
  const { publicOrigin } = parts.config
  const session = (await firstForLogout(parts, cookiesAt(request, publicOrigin), USER_KINDS))?.session
  const hint = await readHint(parts, fieldOf(query, 'id_token_hint'))
  const clientId = fieldOf(query, 'client_id') ?? hint?.clientId
  const client = !hint || hint.clientId === clientId ? parts.clients.get(clientId) : undefined
  const uri = fieldOf(query, 'post_logout_redirect_uri')
  const isUnregistered = uri && !isRegistered(client?.postLogoutUris ?? [], uri)
  Object.assign(request, { pubkey: session?.pubkey, clientId: client?.id })

  if (session) {
    // Without a present client's hint, any site could have sent the visitor here. A phisher can hold a hint from
    // before the key had a passkey.
    const isVouchedFor =
      client && hint?.pubkey === session.pubkey && (hint.hadPasskey || !session.record.passkey)
    if ((!isVouchedFor || isUnregistered) && !hasFormProof(request, session, publicOrigin)) {
      request.outcome = 'confirm'
      return sendMessagePage(reply, {
        title: t('Do you want to sign out?'),
        text: t('This ends your sign-in in this browser. To stay signed in, close this page.'),
        pubkey: session.pubkey,
        actions: [confirmButton(t('Sign out'), session)],
      })
    }
    await parts.sessions.end(session.pubkey, browserOf(session))
    setSessionCookie(reply, publicOrigin, '', 0)
  }
  if (isUnregistered) {
    request.log.warn(
      { client: client?.id },
      `The user was not sent on to ${quote(uri)}. The app must send id_token_hint or client_id, and have that URI in "post_logout_redirect_uris".`,
    )
  } else if (uri) return reply.redirect(withQuery(uri, { state: fieldOf(query, 'state') }), 303)
  const untold = session ? untoldApps(parts, session.pubkey) : []
  return sendSignedOutPage(
    reply,
    untold.filter((name) => name !== client?.name),
  )
}
