import { Refusal } from '../errors.js'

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

  admit(pubkey: string): Roles {
    const roles = this.rolesOf(pubkey)
    if (roles) return roles
    throw new Refusal(
      'access_denied',
      'This key is not allowed here. Ask the operator to give its npub access.',
    )
  }
}
