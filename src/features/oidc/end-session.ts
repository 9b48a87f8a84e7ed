import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import type { Session } from '../../auth/session-kinds.js'
import { browserOf } from '../../auth/sessions.js'
import { findVisitor } from '../../http/caller.js'
import { setSessionCookie } from '../../http/cookies.js'
import { sendMessagePage, sendSignedOutPage } from '../../http/pages/message-page.js'
import { confirmButton, isConfirmed, visitRoute } from '../../http/visit.js'
import { isRegistered, withQuery } from '../../policy/clients/redirect-uris.js'
import { quote } from '../../text.js'
import { fieldOf } from './authorization-request.js'
import { readHint } from './hint.js'

export interface SignedOut {
  clientId: string | undefined
  /** Where to go next. */
  next: string | undefined
  /** The URI that was asked for, if it is not registered. */
  refusedUri: string | undefined
}

/** OpenID Connect RP-Initiated Logout, 2 and 3. */
export async function endSession(
  parts: Parts,
  query: URLSearchParams,
  session: Session | undefined,
  isConfirmed: boolean,
): Promise<'confirm' | SignedOut> {
  const hint = await readHint(parts, fieldOf(query, 'id_token_hint'))
  const clientId = fieldOf(query, 'client_id') ?? hint?.clientId
  const agrees = !hint || hint.clientId === clientId
  const client = agrees ? parts.clients.get(clientId) : undefined
  if (session) {
    // Without a present client's hint, any site could have sent the visitor here. A phisher can hold a hint from
    // before the key had a passkey.
    const isVouchedFor =
      client && hint?.pubkey === session.pubkey && (hint.hadPasskey || !session.record.passkey)
    if (!isConfirmed && !isVouchedFor) return 'confirm'
    await parts.sessions.end(session.pubkey, browserOf(session))
  }
  const uri = fieldOf(query, 'post_logout_redirect_uri')
  const next =
    uri && isRegistered(client?.postLogoutUris ?? [], uri)
      ? withQuery(uri, { state: fieldOf(query, 'state') })
      : undefined
  return { clientId: client?.id, next, refusedUri: next ? undefined : uri }
}

export function endSessionRoute(app: FastifyInstance, parts: Parts): void {
  const { publicOrigin } = parts.config
  visitRoute(app, 'end-session', ['GET', 'POST'], async (request, reply, query) => {
    const session = (await findVisitor(parts, request, publicOrigin))?.session
    request.pubkey = session?.pubkey
    const result = await endSession(parts, query, session, isConfirmed(request, session, publicOrigin))
    if (result === 'confirm') {
      request.outcome = result
      return sendMessagePage(reply, {
        title: 'Do you want to sign out?',
        text: 'This ends your sign-in in this browser. To stay signed in, close this page.',
        pubkey: session?.pubkey,
        actions: session ? [confirmButton('Sign out', session)] : [],
      })
    }
    request.clientId = result.clientId
    if (session) setSessionCookie(reply, publicOrigin, '', 0)
    if (result.next) return reply.redirect(result.next, 303)
    if (result.refusedUri) {
      request.log.warn(
        { client: result.clientId },
        `The user was not sent on to ${quote(result.refusedUri)}. The app must send id_token_hint or client_id, and have that URI in "post_logout_redirect_uris".`,
      )
    }
    return sendSignedOutPage(reply)
  })
}
