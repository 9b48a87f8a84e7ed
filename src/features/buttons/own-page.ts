// Serves the pages for signed-in users. They take the sign-in cookie and nothing else.

import type { FastifyReply } from 'fastify'
import { CHALLENGES } from '../../core/http/refusals.js'
import { rawQuery } from '../../core/http/request.js'
import type { Method } from '../../core/http/route.js'
import { parsePubkey } from '../../core/nip98/nip19.js'
import type { Verdict } from '../../core/sessions/authenticate.js'
import type { SignIn } from '../../core/sessions/kinds.js'
import { passGate } from '../../gate.js'
import { REPLACING } from '../../pages/browser-route.js'
import { formProof, hasFormProof, isFromOwnOrigin, postedFields } from '../../pages/form-proof.js'
import { sendSignInPage } from '../../pages/sign-in-page.js'
import { takeUpload } from '../../pages/upload.js'
import type { Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import { findSignIn } from '../../pages/visitor.js'
import { parseStanding, standingOf } from '../../roster/changes/standing.js'
import type { Call, Gate, Route } from '../../route.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { readWaiting } from '../joining/waiting.js'
import type { Button, OwnPage } from './button.js'
import { subjectOf } from './button.js'
import { takeNotice } from './notices.js'
import { press, showStep } from './press.js'

export function ownPage(page: OwnPage): Route {
  const { path, who, needs, bodyLimit, buttons = {} } = page
  const method: Method[] = page.buttons ? ['GET', 'POST'] : ['GET']
  return {
    method,
    path,
    who,
    needs,
    bodyLimit,
    buttons,
    refusals: 'page',
    handle: (call: Call) => serve(call, page),
  }
}

const FOR_MANAGERS = { who: 'manager', needs: 'members' } as const

/** The page and each of its buttons are for managers alone. */
export function managersPage(
  page: Omit<OwnPage, 'who' | 'buttons'> & { buttons?: Record<string, Omit<Button, 'who'>> },
): Route {
  const buttons =
    page.buttons &&
    Object.entries(page.buttons).map(([name, button]) => [name, { ...FOR_MANAGERS, ...button }])
  return ownPage({ ...page, ...FOR_MANAGERS, buttons: buttons && Object.fromEntries(buttons) })
}

async function serve(call: Call, page: OwnPage): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { path } = page
  const query = new URLSearchParams(rawQuery(request))
  const view = new URLSearchParams([...query].filter(([name]) => page.viewedBy?.includes(name)))
  const isPost = request.method === 'POST'
  const file = page.bodyLimit ? await takeUpload(request) : undefined
  const form = isPost ? postedFields(request) : subjectOf(query)
  const name = (isPost ? form.get('do') : query.get('step')) ?? ''
  const button = page.buttons && Object.hasOwn(page.buttons, name) ? page.buttons[name] : undefined
  const address = urlOf(path, view)
  request.waysOn = isPost
    ? {
        formUrl: address,
        address,
        sent: isFromOwnOrigin(request, parts.config.publicOrigin) ? form : undefined,
      }
    : { otherKeyUrl: () => `login?another=1&redirect=${path}` }

  const gate = button ?? page
  const caller = await findCaller(call, gate)
  const signIn = caller?.session
  if (isPost) requireOwnForm(call, signIn)
  if (!signIn || (!isPost && query.get(REPLACING) === signIn.sid)) {
    reply.code(401).header('www-authenticate', CHALLENGES.invalid_token)
    return sendSignInPage(reply, parts, { standsIn: true })
  }

  const actor = actorOf(call, gate, signIn, form)
  const waiting = parts.policy.isManager(signIn.pubkey) ? (await readWaiting(parts)).length : 0
  const visit: Visit = {
    ...call,
    waiting,
    caller,
    signIn,
    roles: caller.fault ? [] : caller.roles,
    actor,
    path,
    view,
    form,
    file,
    proof: formProof(signIn),
  }
  if (isPost && !button) throw new Refusal('invalid_request', t('This page has no such button.'))
  if (button) return (isPost ? press : showStep)(visit, page, name, button)
  return page.shows({ ...visit, notice: takeNotice(visit) })
}

function actorOf(
  { parts, request }: Call,
  { who }: Gate,
  signIn: SignIn,
  form: URLSearchParams,
): Visit['actor'] {
  const { pubkey } = signIn
  if (who !== 'manager') return { kind: 'user', pubkey, signIn }
  // A page that is only shown shows the present.
  const saw =
    request.method === 'POST'
      ? parseStanding(form.get('saw'))
      : standingOf(parts.policy, parsePubkey(form.get('key') ?? '') ?? '')
  return { kind: 'manager', pubkey, signIn, saw }
}

/** Undefined if nobody is signed in. */
async function findCaller(call: Call, gate: Gate): Promise<Verdict<'sign-in'> | undefined> {
  try {
    return (await passGate(call.parts, call.request, {
      ...gate,
      refreshesRoster: true,
    })) as Verdict<'sign-in'>
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    if (error.code === 'invalid_token') return undefined
    if (call.request.method !== 'POST' && error.details.pubkey) await offerSignOut(call)
    throw error
  }
}

function requireOwnForm({ parts, request }: Call, signIn: SignIn | undefined): void {
  // Not the sign-in page, which reloads when it is done, and so would send the form again.
  if (!signIn) throw new Refusal('invalid_token', t('You are no longer signed in, so nothing was changed.'))
  if (hasFormProof(request, signIn, parts.config.publicOrigin)) return
  throw new Refusal(
    'access_denied',
    t(
      'This form is from another site, or from before this browser signed in anew, perhaps with another key. Nothing was changed.',
    ),
  )
}

/** Signing out is all that someone who is refused can still do. */
async function offerSignOut({ parts, request }: Call): Promise<void> {
  const user = await findSignIn(parts, request)
  if (user?.fault !== 'not admitted' || !user.session) return
  const fields = { ...formProof(user.session), own: 'yes' }
  const buttons = [
    { label: t('Sign out'), action: 'account', fields: { ...fields, do: 'sign out' } },
    { label: t('Sign out everywhere'), action: 'account', fields: { ...fields, do: 'sign out everywhere' } },
  ]
  request.waysOn = { ...request.waysOn, buttons }
}
