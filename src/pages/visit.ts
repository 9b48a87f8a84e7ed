// A signed-in user's request for one of our own pages, or their press of one of its buttons.

import type { FastifyReply } from 'fastify'
import type { Roles } from '../core/access.js'
import type { SignIn } from '../core/sessions/kinds.js'
import { fingerprint } from '../core/sessions/secrets.js'
import type { Actor } from '../roster/changes/actor.js'
import type { Call } from '../route.js'
import type { Words } from '../util/sentence.js'

export interface Visit extends Call<'holder'> {
  signIn: SignIn
  /** With those that the token hook gives. None for someone who is refused. */
  roles: Roles
  actor: Extract<Actor, { pubkey: string }>
  /** The page, and the part of its query that says what it shows. */
  path: string
  view: URLSearchParams
  /** What was posted, whose field "do" names the button. For a step that is only shown, its key and id. */
  form: URLSearchParams
  file?: Buffer | undefined
  /** The hidden fields for this visitor's forms. */
  proof: Record<string, string>
  /** For a manager, how many keys are waiting to be let in. */
  waiting: number
  /** What the last press did, or why this one was refused. */
  notice?: Words | undefined
  problem?: Words | undefined
  /** Set when the problem says what others have changed since the form was opened. */
  isToldOfChanges?: boolean
}

export type Answer = (visit: Visit) => FastifyReply | Promise<FastifyReply>

export function urlOf(path: string, ...queries: (URLSearchParams | Record<string, string>)[]): string {
  const query = new URLSearchParams(queries.flatMap((one) => [...new URLSearchParams(one)]))
  return query.size > 0 ? `${path}?${query}` : path
}

/** Whether a form is drawn again after a press, and so shows what was typed. */
export function isRedrawn({ request }: Visit): boolean {
  return request.method === 'POST'
}

/** A hidden field that says what a form's user first saw. It stays until they have been told what has changed. */
export function firstSeen(visit: Visit, field: string): Record<string, string> {
  return isRedrawn(visit) && !visit.isToldOfChanges ? { [field]: visit.form.get(field) ?? '' } : {}
}

/**
 * Lets this sign-in, and no other, work out again the links that it made under this id. That takes both the browser's
 * cookie and a secret in the store, so neither is enough for a thief.
 */
export function seedOf({ caller: { credential }, signIn }: Visit, id: string): string {
  return fingerprint(`${credential.kind === 'cookie' && credential.value} ${signIn.record.tagKey} ${id}`)
}
