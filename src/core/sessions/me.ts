import type { Extensions } from '../extensions.js'
import type { Call } from '../http/route.js'
import { toNpub } from '../nip98/nip19.js'
import { audiencesAt, chooseResource, resourcesInQuery } from '../tokens/audience.js'
import { issueTokens } from '../tokens/token-answer.js'
import { admitToResource } from './admit.js'

export async function me(call: Call<'user'>, { describeUser }: Extensions): Promise<object> {
  const { pubkey, roles, account } = call.caller
  return {
    pubkey,
    npub: toNpub(pubkey),
    roles,
    keyless: account.keyless,
    ...describeUser?.(call.caller),
    access_token: await tokenForCookie(call),
  }
}

/** None for a Bearer token, which could then renew itself without the refresh token. */
async function tokenForCookie({ parts, request, caller }: Call<'user'>): Promise<string | undefined> {
  if (caller.credential.kind !== 'cookie' || !caller.session) return undefined
  const { sid, origin, record } = caller.session
  const resource = chooseResource(resourcesInQuery(request), audiencesAt(parts.config, origin, record.aud))
  const terms = { sid, aud: resource ?? record.aud, origin, passkey: record.passkey }
  return (await issueTokens(parts, admitToResource(parts, caller, resource), terms)).access_token
}
