// What the pages for signed-in users have in common. They take the sign-in cookie and nothing else.

import type { FastifyReply } from 'fastify'
import type { Actor } from '../auth/actor.js'
import type { Verdict } from '../auth/judge.js'
import type { SignIn } from '../auth/session-kinds.js'
import { deviceOf } from '../auth/session-kinds.js'
import { fingerprint, randomKey } from '../auth/session-secrets.js'
import { wantsNewLogin } from '../auth/sign-in.js'
import { ERROR_STATUS, Refusal } from '../errors.js'
import { REPLACING } from './browser-route.js'
import { findSignIn } from './credentials.js'
import { formProof, hasFormProof, postedFields } from './form-proof.js'
import { passGate } from './gate.js'
import { sendSignInPage } from './pages/sign-in-page.js'
import { CHALLENGES } from './refusals.js'
import { rawQuery } from './request.js'
import type { Call, Gate, Method, Route } from './route.js'

export interface Visit extends Call<'holder'> {
  signIn: SignIn
  actor: Extract<Actor, { pubkey: string }>
  query: URLSearchParams
  /** What was posted, by a form of our own. Its field "do" names the button. */
  form: URLSearchParams
  /** The hidden fields for this visitor's forms. */
  proof: Record<string, string>
}

export type Answer = (visit: Visit) => FastifyReply | Promise<FastifyReply>

export interface Pressable extends Gate {
  who: 'holder' | 'user' | 'manager'
  handle: Answer
}

/** A page, and the buttons that post to it. */
export function ownPage(path: string, page: Pressable, buttons: Record<string, Pressable> = {}): Route {
  const method: Method[] = Object.keys(buttons).length > 0 ? ['GET', 'POST'] : ['GET']
  return { ...page, path, method, refusals: 'page', buttons } as unknown as Route
}

export async function serveOwnPage(call: Omit<Call, 'caller'>, page: Route): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { config } = parts
  const query = new URLSearchParams(rawQuery(request))
  const form = postedFields(request)
  const isPost = request.method === 'POST'
  request.waysOn = isPost
    ? { formUrl: page.path }
    : { otherKeyUrl: () => `login?another=1&redirect=${page.path}` }
  const buttons = new Map(Object.entries(page.buttons ?? {}))
  const pressed = isPost ? buttons.get(form.get('do') ?? '') : undefined
  const gate = (pressed ?? page) as Pressable

  const caller = (await passGate(parts, request, { ...gate, refreshesRoster: true }).catch(async (error) => {
    if (!(error instanceof Refusal)) throw error
    if (error.code === 'invalid_token') return undefined
    if (!isPost && error.details.pubkey) await offerSignOut(call)
    throw error
  })) as Verdict<'sign-in'> | undefined
  const signIn = caller?.session
  if (!signIn || wantsNewLogin(signIn, query.get(REPLACING) ?? undefined, parts.clock())) {
    // The sign-in page reloads when it is done, which would send the form again.
    if (isPost) throw new Refusal('invalid_token', 'You are no longer signed in, so nothing was changed.')
    reply.code(401).header('www-authenticate', CHALLENGES.invalid_token)
    return sendSignInPage(reply, config, { standsIn: true })
  }
  if (isPost && !hasFormProof(request, signIn, config.publicOrigin))
    throw new Refusal(
      'access_denied',
      'This form is from another site or an earlier sign-in, so nothing was changed.',
    )
  if (isPost && !pressed) throw new Refusal('invalid_request', 'This page has no such button.')
  const actor = { kind: gate.who === 'manager' ? 'manager' : 'user', pubkey: signIn.pubkey, signIn } as const
  return gate.handle({ ...call, actor, caller, signIn, query, form, proof: formProof(signIn) })
}

/** For a form that makes something. Each time it is drawn it gets a new `once`, which tells a second press from a new one. */
export function onceOnly({ proof }: Visit): Record<string, string> {
  return { ...proof, once: randomKey() }
}

/** The same for each sending of one form with the same answers. Undefined for a form that has no `once`. */
export function pressOf({ form, signIn }: Visit): string | undefined {
  return form.get('once') ? fingerprint(`${signIn.sid} ${form}`) : undefined
}

/** False if this very form has been sent before, as by a double click or a reload. */
export async function isFirstPress(visit: Visit, rememberFor = Infinity): Promise<boolean> {
  const press = pressOf(visit)
  const life = Math.max(1, Math.min(rememberFor, visit.signIn.record.expiresAt - visit.parts.clock()))
  return !press || visit.parts.store.replaceRecord(`press:${press}`, undefined, '1', life)
}

/** If what was typed is refused, the form comes back with it. */
export function orAgain(answer: Answer, sendForm: (visit: Visit, problem: string) => FastifyReply): Answer {
  return async (visit) => {
    try {
      return await answer(visit)
    } catch (error) {
      if (!(error instanceof Refusal && ['invalid_request', 'conflict'].includes(error.code))) throw error
      visit.reply.code(ERROR_STATUS[error.code])
      return sendForm(visit, error.message)
    }
  }
}

/** Signing out is all that someone who is refused can still do. */
async function offerSignOut({ parts, request }: Omit<Call, 'caller'>): Promise<void> {
  const user = await findSignIn(parts, request)
  if (user?.fault !== 'not admitted' || !user.session) return
  const fields = { ...formProof(user.session), id: deviceOf(user.session) }
  const buttons = ['Sign out', 'Sign out everywhere'].map((label) => ({
    label,
    action: 'account',
    fields: { ...fields, do: label.toLowerCase() },
  }))
  request.waysOn = { ...request.waysOn, buttons }
}
