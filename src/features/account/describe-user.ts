import { personalNameOf } from '../../access/identity.js'
import type { Caller } from '../../core/sessions/authenticate.js'
import type { Parts } from '../../parts.js'
import { tilesOf, untoldApps } from '../apps/tiles.js'

/** What `me` says beyond the key and its roles. The lists are for the sign-in page, which asks with the cookie. */
export function describeForPage(parts: Parts, { pubkey, roles, credential }: Caller): object {
  const { policy, profiles } = parts
  const forPage = <Item>(items: () => Item[]): Item[] | undefined => {
    const all = credential.kind === 'cookie' ? items() : []
    return all.length > 0 ? all : undefined
  }
  return {
    name: personalNameOf(policy, pubkey) ?? profiles.peek(pubkey)?.name,
    is_manager: policy.isManager(pubkey) || undefined,
    apps: forPage(() => tilesOf(parts, roles)),
    untold_apps: forPage(() => untoldApps(parts, pubkey)),
    personal_tokens: forPage(() => policy.tokensOf(pubkey).map(({ name }) => name)),
  }
}
