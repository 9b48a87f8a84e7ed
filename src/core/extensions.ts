// Every place where a feature changes what a route of the core does. None of them can let anyone in: all credentials
// still go through `authenticate`.

import type { SendRefusal } from './http/refusals.js'
import type { Call } from './http/route.js'
import type { Proof } from './login/signing-in.js'
import type { Caller } from './sessions/authenticate.js'
import type { TokenAnswer } from './tokens/token-answer.js'

export interface Extensions {
  /** A step after a login's signature, such as a passkey. It throws to answer in place of the login. */
  afterSignature?(call: Call, proof: Proof): Promise<void>
  /** For the token route, by `grant_type`. */
  grantTypes?: Record<string, GrantType>
  /** More fields for the discovery documents. */
  metadata?: object
  /** More fields for the answer of `me`. */
  describeUser?(user: Caller): object
  introspectPersonalToken?(token: string): Promise<object>
  /** Takes the place of ending all of a key's sessions, where more must end with them. */
  signOutEverywhere?(pubkey: string): Promise<void>
  /** Takes the place of sending a refusal's JSON. Its status and headers are set. */
  sendRefusal?: SendRefusal
}

export type GrantType = (call: Call<'client'>) => Promise<TokenAnswer>
