import { identityOf, personalNameOf } from '../../access/identity.js'
import { tilesOf, untoldApps } from '../../features/apps/tiles.js'
import type { Call, Route } from '../http/route.js'
import { logout, revoke } from '../sessions/sign-out.js'
import { issueTokens } from '../tokens/token-answer.js'
import { introspect, verify } from './backends.js'
import { login } from './login.js'

export const LOGIN_ROUTES: Route[] = [
  { method: 'POST', path: 'login', who: 'anyone', limit: 'ip', logs: 'login', handle: login },
  { method: 'GET', path: 'me', who: 'user', by: 'token or cookie', handle: me },
  { method: 'POST', path: 'logout', who: 'holder', by: 'token or cookie', logs: 'logout', handle: logout },
  { method: 'POST', path: 'revoke', who: 'client', refusals: 'oauth', logs: 'revoke', handle: revoke },
  {
    method: 'POST',
    path: 'introspect',
    who: 'backend',
    takesClients: true,
    refusals: 'oauth',
    handle: introspect,
  },
  { method: 'POST', path: 'verify', who: 'backend', logs: 'verify', handle: verify },
]

async function me({ parts, caller: { pubkey, session, credential, roles } }: Call<'user'>): Promise<object> {
  // Never for a Bearer token, which could then renew itself without the refresh token.
  const browser = credential.kind === 'cookie' ? session : undefined
  const tokens =
    browser &&
    (await issueTokens(parts, {
      pubkey,
      roles,
      sid: browser.sid,
      aud: browser.record.aud,
      passkey: browser.record.passkey,
    }))
  const { npub, keyless } = identityOf(parts.policy, pubkey)
  const name = personalNameOf(parts.policy, pubkey) ?? parts.profiles.peek(pubkey)?.name
  const is_manager = parts.policy.isManager(pubkey) || undefined
  const forPage = <Item>(items: () => Item[]): Item[] | undefined => {
    const all = browser && items()
    return all?.length ? all : undefined
  }
  return {
    pubkey,
    npub,
    name,
    roles,
    is_manager,
    keyless,
    apps: forPage(() => tilesOf(parts, pubkey)),
    untold_apps: forPage(() => untoldApps(parts, pubkey)),
    personal_tokens: forPage(() => parts.policy.tokensOf(pubkey).map(({ name }) => name)),
    access_token: tokens?.access_token,
  }
}
