import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { findVisitor } from '../../http/caller.js'
import { setSessionCookie } from '../../http/cookies.js'
import { sendMessagePage, sendSignedOutPage } from '../../http/pages/message-page.js'
import { confirmButton, isConfirmed, visitRoute } from '../../http/visit.js'
import { quote } from '../../text.js'
import { endSession } from './end-session.js'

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
