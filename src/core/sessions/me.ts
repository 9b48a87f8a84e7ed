import type { Extensions } from '../extensions.js'
import type { Call } from '../http/route.js'
import { toNpub } from '../nip98/nip19.js'
import { issueTokens } from '../tokens/token-answer.js'

export async function me({ parts, caller }: Call<'user'>, { describeUser }: Extensions): Promise<object> {
  const { pubkey, roles, account, session, credential } = caller
  // Never for a Bearer token, which could then renew itself without the refresh token.
  const tokens =
    credential.kind === 'cookie' && session
      ? await issueTokens(parts, caller, {
          sid: session.sid,
          aud: session.record.aud,
          passkey: session.record.passkey,
        })
      : undefined
  return {
    pubkey,
    npub: toNpub(pubkey),
    roles,
    keyless: account.keyless,
    ...describeUser?.(caller),
    access_token: tokens?.access_token,
  }
}
