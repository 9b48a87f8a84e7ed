import { isOnDevice } from '../../access/clients/redirect-uris.js'
import { admitTo } from '../../core/sessions/admit.js'
import type { Verdict } from '../../core/sessions/authenticate.js'
import type { SignIn } from '../../core/sessions/kinds.js'
import { wantsNewLogin } from '../../core/sessions/sign-in.js'
import type { Parts } from '../../parts.js'
import { Refusal } from '../../util/errors.js'
import { AuthorizationError, type AuthorizationRequest, type Destination } from './authorization-request.js'
import { readHint, wantsProfile } from './claims.js'
import { issueCode } from './codes.js'
import type { CodeTerms } from './grants/authorization-code.js'

export interface Asking {
  user: Verdict<'sign-in'> | undefined
  /** Set once this request has asked for a new login: the id of the sign-in that it must replace. */
  replacing: string | undefined
  /** Whether the visitor has pressed "Continue". */
  hasPressedContinue: boolean
  countAddress(): Promise<void>
}

/** "new login" repeats the request with `replacing` set, and so leads to "sign in". */
export type Decision = 'new login' | 'sign in' | 'confirm' | { code: string }

/** OpenID Connect Core, 3.1.2. Nothing is stored unless the answer is a code. */
export async function authorize(
  parts: Parts,
  to: Destination,
  request: AuthorizationRequest,
  visit: Asking,
): Promise<Decision> {
  const { user, replacing, countAddress } = visit
  const signIn = user?.session
  const { prompts, scope, nonce, challenge } = request
  const isSilent = prompts.includes('none')
  const hint = await readHint(parts, request.hint)
  const isOtherUser = Boolean(hint && hint.pubkey !== signIn?.pubkey)

  const needsNewLogin = replacing === undefined && (isOtherUser || isTooOld(request, signIn, parts.clock()))
  if (needsNewLogin || !signIn || wantsNewLogin(signIn, replacing, parts.clock())) {
    if (isSilent) throw new AuthorizationError('login_required', 'The user must sign in.')
    return needsNewLogin ? 'new login' : 'sign in'
  }
  if (isOtherUser)
    throw new AuthorizationError('login_required', 'The user signed in with another key than the hint names.')
  admitToClient(parts, user, to, isSilent)
  if (needsConfirming(to, prompts) && !visit.hasPressedContinue) {
    if (isSilent) throw new AuthorizationError('interaction_required', 'The user must confirm this sign-in.')
    return 'confirm'
  }

  const profile = wantsProfile(to.client, scope) ? await parts.profiles.find(signIn.pubkey) : undefined
  const terms: CodeTerms = {
    clientId: to.client.id,
    redirectUri: to.redirectUri,
    mayOmitUri: !to.isNamed || undefined,
    scope,
    nonce,
    challenge,
    profile,
  }
  return { code: await issueCode(parts, signIn, { kind: 'client', app: to.client.id, terms, countAddress }) }
}

function isTooOld(
  { prompts, maxAge }: AuthorizationRequest,
  signIn: SignIn | undefined,
  now: number,
): boolean {
  if (prompts.includes('login')) return true
  return maxAge !== undefined && (!signIn || now - signIn.signedInAt >= maxAge * 1000)
}

function admitToClient(parts: Parts, user: Asking['user'], { client }: Destination, isSilent: boolean): void {
  try {
    admitTo(parts, user, client.id)
  } catch (error) {
    throw isSilent && error instanceof Refusal ? new AuthorizationError(error.code, error.message) : error
  }
}

// Any program on the device can claim a public client's id and listen at its URI (RFC 8252, 8.6).
function needsConfirming({ client, redirectUri }: Destination, prompts: string[]): boolean {
  return (
    prompts.includes('consent') ||
    prompts.includes('select_account') ||
    (!client.secret && isOnDevice(redirectUri))
  )
}
