import type { Client } from '../../access/clients/clients.js'
import { identityOf, personalNameOf } from '../../access/identity.js'
import type { Profile } from '../../access/relays/profile-text.js'
import type { Roles } from '../../core/access.js'
import type { ClientGrant } from '../../core/sessions/kinds.js'
import { verifyJwt } from '../../core/tokens/jwt.js'
import type { Parts } from '../../parts.js'

export const SCOPES = ['openid', 'profile', 'email', 'groups', 'offline_access']

export const CLAIMS = [
  'sub',
  'npub',
  'groups',
  'preferred_username',
  'nickname',
  'name',
  'picture',
  'email',
  'email_verified',
]

export function hasScope(scope: string, name: string): boolean {
  return scope.split(' ').includes(name)
}

/** Some apps take `name` for an identity, and some fetch `picture` with the user's token. So each must ask. */
export function wantsProfile(client: Client, scope: string): boolean {
  return client.profile.length > 0 && hasScope(scope, 'profile')
}

/** Who the user is, as it stands now. The id_token and userinfo say the same. */
export function identityClaims(
  { policy, profiles }: Parts,
  client: Client,
  { scope, profile: atSignIn }: ClientGrant,
  pubkey: string,
  roles: Roles,
): object {
  const { npub, username, email, name, claims, keyless } = identityOf(policy, pubkey)
  const profile = wantsProfile(client, scope) && !keyless ? (profiles.peek(pubkey) ?? atSignIn) : undefined
  const fromProfile = (field: keyof Profile): string | undefined =>
    client.profile.includes(field) ? profile?.[field] : undefined
  return {
    ...client.claims,
    ...claims,
    sub: pubkey,
    npub,
    groups: roles,
    keyless,
    ...(hasScope(scope, 'profile') && {
      preferred_username: username,
      nickname: username,
      name:
        name ??
        (client.profile.includes('name') ? personalNameOf(policy, pubkey) : undefined) ??
        fromProfile('name') ??
        username,
      picture: fromProfile('picture'),
    }),
    ...(hasScope(scope, 'email') && { email, email_verified: true }),
  }
}

export interface Hint {
  pubkey: string
  clientId: string
  hadPasskey: boolean
}

/** Whom an id_token_hint names. An expired one will do. One that no published key verifies counts as none. */
export async function readHint(
  { keys, config }: Parts,
  token: string | undefined,
): Promise<Hint | undefined> {
  const claims = token ? (await verifyJwt(keys, config.publicUrl, token))?.claims : undefined
  // An access token has no auth_time.
  return claims?.auth_time
    ? { pubkey: String(claims.sub), clientId: String(claims.aud), hadPasskey: Boolean(claims.amr) }
    : undefined
}
