import type { Account, Claims, Roles } from '../core/access.js'
import { BASE_ROLES, hasAny } from '../core/access.js'
import { notLetIn } from '../core/sessions/admit.js'
import { endsIn } from '../roster/indexes.js'
import type { Member, PersonalToken } from '../roster/roster.js'
import { type Entry, NO_ROSTER, type Passkey, type Roster } from '../roster/roster.js'
import type { Clock } from '../util/clock.js'
import { Refusal } from '../util/errors.js'
import { t } from '../util/sentence.js'
import { firstIndex } from '../util/sorted.js'
import type { AppEntry } from './apps/origins.js'
import type { MemberList } from './lists/member-list.js'
import type { ListSource } from './lists/source.js'

/** What the file says that a user is called. */
export type Names = Record<'username' | 'email' | 'name', string | undefined> & { claims: Claims | undefined }

export interface ListRule {
  source: ListSource
  roles: Roles
}

export interface PolicyRules {
  allowsUnlisted: boolean
  users: Map<string, Roles>
  names: Map<string, Names>
  /** The key of each user name and email, by its lower case. */
  nameOwners: Map<string, string>
  lists: ListRule[]
  blocked: Set<string>
  apps: readonly AppEntry[]
  /** Those of passkey_roles and manager_roles. Undefined unless the file turns passkeys on. */
  guardedRoles?: Roles | undefined
  managerRoles?: Roles | undefined
  tokenRoles?: Roles | undefined
  /** Whether a passkey alone signs in, joins and recovers. */
  allowsKeyless?: boolean
}

/** One place that lets a key in, with the roles that it gives. */
export interface Source {
  place: 'file' | 'list' | 'roster'
  /** A list's name. */
  name?: string
  roles: Roles
}

/** Merges the access file, its lists and the roster. Asked at every use, so a change reaches open sessions. */
export class AccessPolicy {
  rules: PolicyRules = {
    allowsUnlisted: true,
    users: new Map(),
    names: new Map(),
    nameOwners: new Map(),
    lists: [],
    blocked: new Set(),
    apps: [],
  }
  /** By their sources' ids. */
  lists: ReadonlyMap<string, MemberList> = new Map()
  /** Undefined until it has been read. */
  knownRoster: Roster | undefined = NO_ROSTER

  constructor(
    readonly emailDomain: string,
    private readonly clock: Clock = Date.now,
  ) {}

  /** This policy as it would be with this roster. */
  withRoster(knownRoster: Roster): AccessPolicy {
    const { emailDomain, clock, rules, lists } = this
    return Object.assign(new AccessPolicy(emailDomain, clock), { rules, lists, knownRoster })
  }

  /** A copy that no later change reaches, not even an end that passes. */
  snapshot(at = this.clock()): AccessPolicy {
    const frozen = ({ members, isAwaited }: MemberList): object => ({ members, isAwaited })
    const lists = new Map([...this.lists].map(([id, list]) => [id, frozen(list)]))
    return Object.assign(new AccessPolicy(this.emailDomain, () => at), {
      rules: this.rules,
      lists,
      knownRoster: this.roster,
    })
  }

  /** A snapshot in which only the ends that the roster has marked have passed. */
  snapshotBeforeEnds(): AccessPolicy {
    return Object.assign(this.snapshot(0), { hasEnded: ({ ended }: Member) => ended === true })
  }

  /** Whether the access file and its lists say the same in both. */
  hasRulesOf({ rules, lists }: AccessPolicy): boolean {
    const isSame = ([id, { members, isAwaited }]: [string, MemberList]): boolean =>
      lists.get(id)?.members === members && lists.get(id)?.isAwaited === isAwaited
    return rules === this.rules && lists.size === this.lists.size && [...this.lists].every(isSame)
  }

  /** Every key that the file, a list or the roster names. Some come more than once. */
  *namedKeys(): Generator<string> {
    yield* this.rules.users.keys()
    yield* this.rules.blocked
    for (const { members = [] } of this.lists.values()) yield* members
    yield* this.roster.keys.keys()
  }

  get needsRoster(): boolean {
    return Boolean(this.rules.guardedRoles ?? this.rules.tokenRoles)
  }

  /** Throws until it has been read, since it could block or guard any key. */
  get roster(): Roster {
    if (this.knownRoster) return this.knownRoster
    throw new Refusal('unavailable', t('The store is not available. Try again shortly.'))
  }

  /** By default it is also undefined while the roster has not been read. */
  entryOf(pubkey: string, roster = this.knownRoster): Entry | undefined {
    return roster?.keys.get(pubkey)
  }

  accountOf(pubkey: string): Account {
    const roles = this.rolesOf(pubkey)
    return {
      roles,
      hasEnded: !roles && !this.isBlocked(pubkey) && this.entryOf(pubkey)?.member !== undefined,
      needsPasskey: this.isGuarded(pubkey),
      passkeys: this.passkeysOf(pubkey),
      keyless: this.entryOf(pubkey)?.keyless,
      endsAt: this.endOf(pubkey),
    }
  }

  /** Undefined for a key that is not let in. */
  rolesOf(pubkey: string): Roles | undefined {
    return this.isBlocked(pubkey) ? undefined : this.rolesDespiteBlock(pubkey)
  }

  isBlocked(pubkey: string): boolean {
    return this.rules.blocked.has(pubkey) || this.entryOf(pubkey, this.roster)?.blocked === true
  }

  /** Whether the operator chose this key, as against letting in whoever comes. */
  isListed(pubkey: string): boolean {
    return this.sourcesOf(pubkey).length > 0
  }

  /** Whether this key needs a passkey besides its signature. */
  isGuarded(pubkey: string): boolean {
    const { guardedRoles } = this.rules
    if (this.isKeyless(pubkey)) return true
    if (!guardedRoles) return false
    if (this.passkeysOf(pubkey).length > 0 || this.entryOf(pubkey)?.needs_passkey) return true
    return hasAny(this.rolesDespiteBlock(pubkey), guardedRoles)
  }

  /** Whether its sign-ins prove a passkey, and no Nostr key. */
  isKeyless(pubkey: string): boolean {
    return this.entryOf(pubkey)?.keyless === true
  }

  isManager(pubkey: string): boolean {
    return hasAny(this.rolesOf(pubkey), this.rules.managerRoles ?? [])
  }

  /** Whether its own line in the access file makes it a manager. Other managers have no power over such a key. */
  isNamedManager(pubkey: string): boolean {
    return hasAny(this.rules.users.get(pubkey), this.rules.managerRoles ?? [])
  }

  passkeysOf(pubkey: string): readonly Passkey[] {
    return this.entryOf(pubkey, this.roster)?.passkeys ?? []
  }

  tokensOf(pubkey: string): readonly PersonalToken[] {
    return this.entryOf(pubkey, this.roster)?.tokens ?? []
  }

  mayHoldToken(pubkey: string): boolean {
    return this.isListed(pubkey) && hasAny(this.rolesOf(pubkey), this.rules.tokenRoles ?? [])
  }

  hasEnded({ until }: Member): boolean {
    return until !== undefined && until * 1000 <= this.clock()
  }

  /** The second at which this key's membership will end, if it has one that is still to come. */
  endOf(pubkey: string): number | undefined {
    const member = this.entryOf(pubkey)?.member
    return member?.until && !this.hasEnded(member) ? member.until : undefined
  }

  /** How many of the roster's ends have passed. That changes with time, while no object does. */
  get endsPassed(): number {
    return firstIndex(endsIn(this.roster), ({ until }) => until * 1000 > this.clock())
  }

  get listsAnyone(): boolean {
    return this.rules.users.size > 0 || this.rules.lists.length > 0 || this.roster.keys.size > 0
  }

  sourcesOf(pubkey: string): Source[] {
    const sources: Source[] = []
    const inFile = this.rules.users.get(pubkey)
    if (inFile) sources.push({ place: 'file', roles: inFile })
    for (const { source, roles } of this.rules.lists)
      if (this.lists.get(source.id)?.members?.has(pubkey))
        sources.push({ place: 'list', name: source.name, roles })
    const member = this.entryOf(pubkey)?.member
    if (member && !this.hasEnded(member))
      sources.push({ place: 'roster', roles: [...BASE_ROLES, ...member.roles] })
    return sources
  }

  rolesDespiteBlock(pubkey: string): Roles | undefined {
    const sources = this.sourcesOf(pubkey)
    if (sources.length > 1) return [...new Set(sources.flatMap(({ roles }) => roles))]
    return sources[0]?.roles ?? (this.rules.allowsUnlisted ? BASE_ROLES : undefined)
  }

  /** Whether a list that has not been read yet could still let this key in. */
  isUndecided(pubkey: string, needed: Roles = BASE_ROLES): boolean {
    const couldAdmit = ({ source, roles }: ListRule): boolean =>
      this.lists.get(source.id)?.isAwaited !== false && hasAny(roles, needed)
    return !this.isBlocked(pubkey) && this.rules.lists.some(couldAdmit)
  }
}

/** Says whether the key is not let in at all, or lacks the roles that are `needed`. */
export function accessDenied(policy: AccessPolicy, pubkey: string, needed?: Roles): Refusal {
  const account = policy.accountOf(pubkey)
  return notLetIn({ pubkey, account }, account.roles && needed)
}
