import type { FastifyReply } from 'fastify'
import { requireShownKey } from '../../pages/form-proof.js'
import { signOutHolder } from '../../roster/changes/sign-out.js'
import { Refusal } from '../../util/errors.js'
import { setSessionCookie } from '../http/cookies.js'
import { requireClient } from '../http/credentials.js'
import { parametersOf } from '../http/parameters.js'
import type { Call } from '../http/route.js'
import { examine } from './authenticate.js'
import { ALL_KINDS } from './kinds.js'

export async function logout(call: Call<'holder'>): Promise<FastifyReply> {
  const { parts, request, reply, caller } = call
  requireShownKey(call, caller.pubkey)
  const { credential } = caller
  await signOutHolder(parts, caller, parametersOf(request).flag('everywhere'))
  if (credential.kind === 'cookie') setSessionCookie(reply, credential.origin, '', 0)
  return reply.code(204).send()
}

/** RFC 7009: a token that is unknown gets 200 too. One that is ours ends its session, even if it has expired. */
export async function revoke({ parts, request, caller }: Call<'client'>): Promise<object> {
  const token = parametersOf(request).required('token')
  const kind = token.includes('.') ? 'access token' : 'refresh token'
  const { session, client: owner } = (await examine(parts, { kind, token }, ALL_KINDS)) ?? {}
  if (!session) return {}
  request.pubkey = session.pubkey
  // A public client has nothing to prove itself with.
  const mustProve = owner && (owner.secret || caller.claimsToBeClient)
  if (mustProve && requireClient(caller).id !== owner.id)
    throw new Refusal('invalid_grant', "The token is another client's.")
  await parts.sessions.revoke(session)
  return {}
}
