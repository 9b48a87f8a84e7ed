// What the account page and the members page have in common. They take the sign-in cookie and nothing else.
import type { FastifyReply } from 'fastify'
import type { Verdict } from '../auth/judge.js'
import type { SignIn } from '../auth/session-kinds.js'
import { wantsNewLogin } from '../auth/sign-in.js'
import { Refusal } from '../errors.js'
import { findSignIn } from './caller.js'
import { sendSignInPage } from './pages/sign-in-page.js'
import { CHALLENGES } from './refusals.js'
import { rawQuery } from './request.js'
import type { Call } from './route.js'
import { confirmation, isConfirmed, postedFields, REPLACING } from './visit.js'

export interface Visit extends Call {
  user: Verdict
  signIn: SignIn
  query: URLSearchParams
  /** What was posted, by a form of our own. Its field "do" names the button. */
  form: URLSearchParams
  /** The hidden fields for this visitor's forms. */
  proof: Record<string, string>
}

export type Answer = (visit: Visit) => FastifyReply | Promise<FastifyReply>

export async function ownPage(
  call: Call,
  show: Answer,
  buttons: Record<string, Answer>,
  admit?: (user: Verdict) => void,
): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { config } = parts
  const query = new URLSearchParams(rawQuery(request))
  const isPost = request.method === 'POST'
  if (isPost) request.visitor = { formUrl: request.routeOptions.url?.split('/').at(-1) }
  if (parts.policy.rules.guardedRoles) await parts.roster.refresh()
  const user = await findSignIn(parts, request)
  const signIn = user?.session
  if (!signIn || wantsNewLogin(signIn, query.get(REPLACING) ?? undefined, parts.clock())) {
    // The sign-in page reloads when it is done, which would send the form again.
    if (isPost) throw new Refusal('invalid_token', 'You are no longer signed in, so nothing was changed.')
    return sendSignInPage(reply.code(401).header('www-authenticate', CHALLENGES.invalid_token), config, {
      standsIn: true,
    })
  }
  admit?.(user)
  const visit = { ...call, user, signIn, query, form: postedFields(request), proof: confirmation(signIn) }
  if (!isPost) return show(visit)

  if (!isConfirmed(request, signIn, config.publicOrigin))
    throw new Refusal(
      'access_denied',
      'This form is from another site or an earlier sign-in, so nothing was changed.',
    )
  const name = visit.form.get('do') ?? ''
  const press = Object.hasOwn(buttons, name) ? buttons[name] : undefined
  if (!press) throw new Refusal('invalid_request', 'This page has no such button.')
  return press(visit)
}
