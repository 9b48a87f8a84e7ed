import type { FastifyReply } from 'fastify'
import { withQuery } from '../../access/clients/redirect-uris.js'
import { APP_SIGN_INS } from '../../limits.js'
import { askingForNewLogin, REPLACING } from '../../pages/browser-route.js'
import { confirmButton, hasFormProof } from '../../pages/form-proof.js'
import { sendFormPost } from '../../pages/forwarding-pages.js'
import { sendMessagePage } from '../../pages/message-page.js'
import { anotherKeyLabel } from '../../pages/shared/words.js'
import { sendSignInPage } from '../../pages/sign-in-page.js'
import { findSignIn } from '../../pages/visitor.js'
import type { Call } from '../../route.js'
import { t } from '../../util/sentence.js'
import { toOAuthText } from '../../util/text.js'
import {
  AuthorizationError,
  type Destination,
  readDestination,
  readRequest,
} from './authorization-request.js'
import { authorize } from './authorize.js'

export function answerAuthorization(call: Call, query: URLSearchParams): Promise<FastifyReply> {
  const { parts, request } = call
  request.clientId = parts.clients.get(query.get('client_id') ?? '')?.id
  const to = readDestination(parts.clients, query)
  return decide(call, query, to).catch((error) => {
    if (!(error instanceof AuthorizationError)) throw error
    request.refusal = error
    return sendBack(call, to, { error: error.code, error_description: toOAuthText(error.message) })
  })
}

async function decide(call: Call, query: URLSearchParams, to: Destination): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { config } = parts
  const asked = readRequest(to.client, query)
  const user = await findSignIn(parts, request)
  const signIn = user?.session
  const otherKeyUrl = (): string => askingForNewLogin(query, signIn)
  const backToApp = cancelUrl(call, to)
  const back = backToApp ? [{ label: t('Back to {app}', { app: to.client.name }), href: backToApp }] : []
  Object.assign(request, { pubkey: signIn?.pubkey, waysOn: { otherKeyUrl, links: back } })
  const decision = await authorize(parts, to, asked, {
    user,
    replacing: query.get(REPLACING) ?? undefined,
    countAddress: () => request.countAddress(APP_SIGN_INS),
    hasPressedContinue: hasFormProof(request, signIn, config.publicOrigin),
  })
  if (typeof decision === 'object') return sendBack(call, to, decision)
  request.outcome = decision
  if (decision === 'new login') return reply.redirect(`authorize${otherKeyUrl()}`, 303)
  if (decision === 'sign in' || !signIn)
    return sendSignInPage(reply, parts, { app: to.client.name, backToApp, standsIn: true })
  return sendMessagePage(reply, {
    title: t('Sign in to {app}', { app: to.client.name }),
    text: t('The app will learn who you are, and your roles. Go on only if you began this sign-in.'),
    pubkey: signIn.pubkey,
    actions: [
      confirmButton(t('Continue'), signIn),
      { label: anotherKeyLabel(user?.account.keyless), href: otherKeyUrl() },
      ...back,
    ],
  })
}

/** A link cannot post a form, so such a client is left at its own address. */
function cancelUrl(
  { parts }: Call,
  { client, redirectUri, state, isFormPost }: Destination,
): string | undefined {
  return isFormPost
    ? client.url
    : withQuery(redirectUri, { error: 'access_denied', state, iss: parts.config.publicUrl })
}

// "iss" tells an app that has several providers which one answered (RFC 9207).
function sendBack(
  { parts: { config }, reply }: Call,
  to: Destination,
  answer: Record<string, string>,
): FastifyReply {
  const fields = { ...answer, state: to.state, iss: config.publicUrl }
  return to.isFormPost
    ? sendFormPost(reply, to.redirectUri, fields)
    : reply.redirect(withQuery(to.redirectUri, fields), 303)
}
