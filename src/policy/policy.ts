import { Refusal } from '../errors.js'
import { toNpub } from '../nostr/nip19.js'
import { quote } from '../text.js'

export type Roles = readonly string[]

export const BASE_ROLES: Roles = ['user']

/** What the file says that a user is called. */
export type Names = Record<'username' | 'email' | 'name', string | undefined>

export interface Identity {
  npub: string
  username: string
  email: string
  name: string | undefined
}

export interface PolicyRules {
  allowsUnlisted: boolean
  users: Map<string, Roles>
  names: Map<string, Names>
  blocked: Set<string>
}

/** Who may sign in, and with which roles. Asked at every use, so an edit reaches open sessions. */
export class AccessPolicy {
  rules: PolicyRules = { allowsUnlisted: true, users: new Map(), names: new Map(), blocked: new Set() }

  /** Undefined for a key that is not let in. */
  rolesOf(pubkey: string): Roles | undefined {
    const { allowsUnlisted, users, blocked } = this.rules
    if (blocked.has(pubkey)) return undefined
    return users.get(pubkey) ?? (allowsUnlisted ? BASE_ROLES : undefined)
  }

  /** Whether the operator chose this key, as against letting in whoever comes. */
  isNamed(pubkey: string): boolean {
    return this.rules.users.has(pubkey)
  }

  /** Apps link accounts by user name and email, so neither comes from anything that a user can write. */
  identityOf(pubkey: string): Identity {
    const npub = toNpub(pubkey)
    const {
      username = npub.slice(0, 25),
      email = `${npub}@nostr.invalid`,
      name,
    } = this.rules.names.get(pubkey) ?? {}
    return { npub, username, email, name }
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
