import { LRUCache } from 'lru-cache'
import { Refusal } from '../errors.js'
import { toNpub } from '../nostr/nip19.js'
import { detach, quote } from '../text.js'
import type { MemberList } from './lists/member-list.js'
import type { ListSource } from './lists/source.js'
import type { Claims } from './parse-claims.js'

export type Roles = readonly string[]

export const BASE_ROLES: Roles = ['user']

/** What the file says that a user is called. */
export type Names = Record<'username' | 'email' | 'name', string | undefined> & { claims: Claims | undefined }

export interface Identity {
  npub: string
  username: string
  email: string
  name: string | undefined
  claims: Claims | undefined
}

export interface ListRule {
  source: ListSource
  roles: Roles
}

export interface PolicyRules {
  allowsUnlisted: boolean
  users: Map<string, Roles>
  names: Map<string, Names>
  lists: ListRule[]
  blocked: Set<string>
}

/** Who may sign in, and with which roles. Asked at every use, so an edit reaches open sessions. */
export class AccessPolicy {
  rules: PolicyRules = {
    allowsUnlisted: true,
    users: new Map(),
    names: new Map(),
    lists: [],
    blocked: new Set(),
  }
  /** By their sources' ids. */
  lists: ReadonlyMap<string, MemberList> = new Map()
  /** Every check needs one. */
  readonly #npubs = new LRUCache<string, string>({ max: 10_000 })

  constructor(private readonly emailDomain: string) {}

  /** Undefined for a key that is not let in, or has none of the roles that are `needed`. */
  rolesOf(pubkey: string, needed?: Roles): Roles | undefined {
    const { allowsUnlisted, users, blocked } = this.rules
    if (blocked.has(pubkey)) return undefined
    let roles = users.get(pubkey) ?? (allowsUnlisted ? BASE_ROLES : undefined)
    for (const list of this.listsWith(pubkey)) roles = [...new Set([...(roles ?? []), ...list.roles])]
    return !needed || needed.some((role) => roles?.includes(role)) ? roles : undefined
  }

  /** Whether the operator chose this key, as against letting in whoever comes. */
  isNamed(pubkey: string): boolean {
    return this.rules.users.has(pubkey) || this.listsWith(pubkey).length > 0
  }

  get namesAnyone(): boolean {
    return this.rules.users.size > 0 || this.rules.lists.length > 0
  }

  listsWith(pubkey: string): ListRule[] {
    return this.rules.lists.filter(({ source }) => this.lists.get(source.id)?.has(pubkey))
  }

  /** Whether a list that has not been read yet could still let this key in. */
  isUndecided(pubkey: string, needed: Roles = BASE_ROLES): boolean {
    const couldAdmit = ({ source, roles }: ListRule): boolean =>
      this.lists.get(source.id)?.isAwaited !== false && needed.some((role) => roles.includes(role))
    return !this.rules.blocked.has(pubkey) && this.rules.lists.some(couldAdmit)
  }

  /** Apps link accounts by user name and email, so neither comes from anything that a user can write. */
  identityOf(pubkey: string): Identity {
    const npub = this.#npubs.get(pubkey) ?? this.#encode(pubkey)
    const {
      username = npub.slice(0, 25),
      email = `${npub}@${this.emailDomain}`,
      name,
      claims,
    } = this.rules.names.get(pubkey) ?? {}
    return { npub, username, email, name, claims }
  }

  #encode(pubkey: string): string {
    const npub = toNpub(pubkey)
    this.#npubs.set(detach(pubkey), npub)
    return npub
  }
}

/** Says whether the key is not let in at all, or lacks the roles that are `needed`. */
export function accessDenied(policy: AccessPolicy, pubkey: string, needed?: Roles): Refusal {
  const message = policy.rolesOf(pubkey)
    ? `This needs the role ${needed?.map(quote).join(' or ')}. Ask the site's owner to give it to your npub.`
    : "This key is not allowed here. Ask the site's owner to give its npub access."
  return new Refusal('access_denied', message, { pubkey })
}
