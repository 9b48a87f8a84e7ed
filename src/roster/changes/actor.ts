// Who is acting. Whatever changes the roster or signs a key out must be told.

import type { SignIn } from '../../core/sessions/kinds.js'
import type { Standing } from './standing.js'

export type Actor =
  | { kind: 'operator' }
  /** The service by itself, for this reason. */
  | { kind: 'service'; reason: string }
  /** On the members page. `saw` is what their form showed of the key that it is about. */
  | { kind: 'manager'; pubkey: string; signIn: SignIn; saw: Standing | undefined }
  /** For their own key. They have no sign-in while they are on their way in, or if they sent a token. */
  | { kind: 'user'; pubkey: string; signIn?: SignIn | undefined }

export const OPERATOR = { kind: 'operator' } as const satisfies Actor

/** How a record names them: a key in hex, "operator" or "service". */
export function nameOfActor(actor: Actor): string {
  return 'pubkey' in actor ? actor.pubkey : actor.kind
}

export function signInOfActor(actor: Actor): SignIn | undefined {
  return 'signIn' in actor ? actor.signIn : undefined
}
