import type { Roles } from '../policy/policy.js'
import type { ProviderParts } from './parts.js'

export const SCOPES = ['openid', 'profile', 'email', 'groups', 'offline_access']

export const CLAIMS = [
  'sub',
  'npub',
  'groups',
  'preferred_username',
  'nickname',
  'name',
  'email',
  'email_verified',
]

export function hasScope(scope: string | undefined, name: string): boolean {
  return scope?.split(' ').includes(name) ?? false
}

/** Who the user is, as it stands now. The id_token and userinfo say the same. */
export function identityClaims(
  { policy }: Pick<ProviderParts, 'policy'>,
  pubkey: string,
  roles: Roles,
  scope: string | undefined,
): object {
  const { npub, username, email, name } = policy.identityOf(pubkey)
  return {
    sub: pubkey,
    npub,
    groups: roles,
    ...(hasScope(scope, 'profile') && {
      preferred_username: username,
      nickname: username,
      name: name ?? username,
    }),
    ...(hasScope(scope, 'email') && { email, email_verified: true }),
  }
}
