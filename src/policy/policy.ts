import { Refusal } from '../errors.js'
import { quote } from '../text.js'

export type Roles = readonly string[]

export const BASE_ROLES: Roles = ['user']

export interface PolicyRules {
  allowsUnlisted: boolean
  users: Map<string, Roles>
  blocked: Set<string>
}

/** Who may sign in, and with which roles. Asked at every use, so an edit reaches open sessions. */
export class AccessPolicy {
  rules: PolicyRules = { allowsUnlisted: true, users: new Map(), blocked: new Set() }

  /** Undefined for a key that is not let in. */
  rolesOf(pubkey: string): Roles | undefined {
    const { allowsUnlisted, users, blocked } = this.rules
    if (blocked.has(pubkey)) return undefined
    return users.get(pubkey) ?? (allowsUnlisted ? BASE_ROLES : undefined)
  }

  /** Whether the operator chose this key, as against letting in whoever comes. */
  names(pubkey: string): boolean {
    return this.rules.users.has(pubkey)
  }

  /** Gives the key's roles, if it is let in and has one of those that are `needed`. */
  admit(pubkey: string, needed?: Roles): Roles {
    const roles = this.rolesOf(pubkey)
    if (roles && (needed?.some((role) => roles.includes(role)) ?? true)) return roles
    const message = roles
      ? `This needs the role ${needed?.map(quote).join(' or ')}. Ask the site's owner to give it to your npub.`
      : "This key is not allowed here. Ask the site's owner to give its npub access."
    throw new Refusal('access_denied', message, { pubkey })
  }
}
