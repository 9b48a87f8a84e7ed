import type { FastifyReply } from 'fastify'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { Core } from '../core.js'
import type { Extensions } from '../extensions.js'
import { requireClient } from '../http/callers.js'
import { setSessionCookie } from '../http/cookies.js'
import { parametersOf } from '../http/parameters.js'
import type { Call, RequestContext } from '../http/route.js'
import { parsePubkey } from '../nip98/nip19.js'
import type { Verdict } from './authenticate.js'
import { authenticateForLogout, provesKey, resourceOf } from './authenticate.js'
import { ALL_KINDS } from './kinds.js'
import { browserOf } from './sessions.js'

export async function logout(call: Call<'holder'>, extensions: Extensions): Promise<FastifyReply> {
  const { parts, request, reply, caller } = call
  requireShownKey(call, caller.pubkey)
  const { credential } = caller
  const isEverywhere = parametersOf(request).flag('everywhere')
  // Any API that is called with it could otherwise sign the user out of all the others.
  if (isEverywhere && resourceOf(parts, caller))
    throw new Refusal(
      'access_denied',
      'A token for a resource cannot sign out everywhere. Use one for the default audience.',
    )
  await signOutHolder(parts, caller, isEverywhere, extensions.signOutEverywhere)
  if (credential.kind === 'cookie') setSessionCookie(reply, credential.origin, '', 0)
  return reply.code(204).send()
}

/** RFC 7009: a token that is unknown gets 200 too. One that is ours ends its session, even if it has expired. */
export async function revoke({ parts, request, caller }: Call<'client'>): Promise<object> {
  const token = parametersOf(request).required('token')
  const kind = token.includes('.') ? 'access token' : 'refresh token'
  const session = (await authenticateForLogout(parts, { kind, token }, ALL_KINDS))?.session
  if (!session) return {}
  const owner = parts.access.client(session.record.client?.id)
  request.pubkey = session.pubkey
  // A public client has nothing to prove itself with.
  const mustProve = owner && (owner.secret || caller.claimsToBeClient)
  if (mustProve && requireClient(caller).id !== owner.id)
    throw new Refusal('invalid_grant', "The token is another client's.")
  await parts.sessions.revoke(session)
  return {}
}

/** Ends the holder's own browser or, with `isEverywhere`, all that their key has. */
export async function signOutHolder(
  parts: Core,
  holder: Verdict,
  isEverywhere: boolean,
  endAll: (pubkey: string) => Promise<unknown> = (pubkey) => parts.sessions.endAll(pubkey),
): Promise<unknown> {
  const { pubkey, session } = holder
  if (isEverywhere && provesKey(holder)) return endAll(pubkey)
  if (session) await parts.sessions.end(pubkey, browserOf(session))
  if (isEverywhere)
    throw new Refusal(
      'invalid_token',
      t(
        'This session had no right to end the others, so only it has ended. Sign in again, then sign out everywhere.',
      ),
    )
}

/** A tab says which key it shows, since another tab may have signed this browser in with another. */
export function requireShownKey({ request }: RequestContext, pubkey: string): void {
  const shown = parametersOf(request).optional('shown_key')
  if (shown === undefined || parsePubkey(shown) === pubkey) return
  throw new Refusal(
    'conflict',
    t('This browser is now signed in with another key, so nothing was changed.'),
    {
      pubkey,
    },
  )
}
