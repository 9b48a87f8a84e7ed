// What the service itself records and must not lose. A revision is never changed: a change makes the next one.
// The fields are stored as they are named here. Times are in seconds since 1970.

import type { AppToken } from '../core/access.js'

/** Only what differs. Null stands for a value that is absent, and a list has only its items that differ. */
export interface Values {
  [name: string]: unknown
  tokens?: { name: string }[]
  invitations?: object[]
  passkey_links?: object[]
  recovery_links?: object[]
}

/** Who did what to whom, and the values before and after. It holds no secret and no hash. */
export interface ChangeRecord {
  action: string
  /** A key in hex, "operator" or "service". */
  by: string
  pubkey: string | undefined
  id?: string | undefined
  roles?: readonly string[] | undefined
  reason?: string | undefined
  /** Set where users acted for themselves. */
  own?: true | undefined
  before: Values
  after: Values
  /** Of a change to many keys: what it did to each. */
  rows?: { pubkey: string; before: Values; after: Values }[] | undefined
}

export interface Member {
  roles: readonly string[]
  username?: string | undefined
  note?: string | undefined
  /** What the pages call them. Anyone may have any name. */
  name?: string | undefined
  /** From this second the roster no longer lists the key. */
  until?: number | undefined
  /** True once the expired member's tokens and links are revoked. Only the clock says who has ended. */
  ended?: true | undefined
}

export interface Passkey {
  /** Our own short id. The next two come from the authenticator, in base64url. */
  id: string
  credential_id: string
  public_key: string
  transports: readonly string[]
  created_at: number
  name?: string | undefined
}

export interface PersonalToken extends AppToken {
  hash: string
  name: string
  created_at: number
}

export interface Entry {
  pubkey: string
  member?: Member | undefined
  blocked?: true | undefined
  /** It joined with a passkey, or was recovered, so its sign-ins prove no Nostr key. It is never cleared. */
  keyless?: true | undefined
  /** Its passkeys were erased. Its signature alone still opens nothing, until it has a new one. */
  needs_passkey?: true | undefined
  /** Oldest first. */
  passkeys?: readonly Passkey[] | undefined
  tokens?: readonly PersonalToken[] | undefined
}

export interface Link {
  /** Of the secret in the link's URL. */
  hash: string
  expires_at: number
  /** The manager who made it. Absent for the operator. */
  made_by?: string | undefined
}

export interface PasskeyLink extends Link {
  pubkey: string
}

export interface Invitation extends Link {
  id: string
  roles: readonly string[]
  username?: string | undefined
  note?: string | undefined
  name?: string | undefined
  /** The end that it gives to those who join. */
  member_until?: number | undefined
  /** Absent in some that were stored before version 4. */
  created_at?: number | undefined
  /** Shared by the invitations of one import. */
  batch?: string | undefined
  uses_left: number
  /** While it has uses left: a hash for each key that has used it. */
  used_by?: readonly string[] | undefined
  revoked?: true | undefined
}

/** A change whose consequences may not have been carried out. It is saved in the same revision as the change itself. */
export interface PendingChange {
  /** The id of its event, then one for each of its rows. Once the history has the first, it is done. */
  ids: readonly string[]
  at: number
  record: ChangeRecord
  /** The entries and restrictions that it replaced. A new key's entry has only the key. */
  entries: readonly Entry[]
  restrictions?: readonly [string, readonly string[]][] | undefined
}

export interface Roster {
  id: string
  revision: number
  /** A random tag for each recent revision, newest first. It shows whether two copies have diverged. */
  lineage: readonly string[]
  keys: ReadonlyMap<string, Entry>
  /** Every user name that the roster has ever given, in lower case, with its key. For an erased key, both are hashed. */
  usernames: ReadonlyMap<string, string>
  passkey_links: readonly PasskeyLink[]
  recovery_links: readonly PasskeyLink[]
  invitations: readonly Invitation[]
  /** By an app's origin or client id: the roles of which a manager has said that a user needs one. */
  restrictions: ReadonlyMap<string, readonly string[]>
  pending: readonly PendingChange[]
}

/** Nothing is stored until the first change, so a new replica never competes with an existing roster. */
export const NO_ROSTER: Roster = {
  id: '',
  revision: 0,
  lineage: [],
  keys: new Map(),
  usernames: new Map(),
  passkey_links: [],
  recovery_links: [],
  invitations: [],
  restrictions: new Map(),
  pending: [],
}

export const LIMITS = {
  /** Keys that are members, or that hold a personal token. */
  members: 5000,
  /** Blocks and passkeys are taken up to this many. */
  keys: 20_000,
  usernames: 20_000,
  passkeysPerKey: 10,
  tokensPerKey: 20,
  /** In all, so that tokens cannot leave a block without room. */
  tokens: 20_000,
  nameLength: 60,
  personLength: 100,
  passkeyLinks: 5000,
  invitations: 5000,
  closedInvitations: 200,
  restrictions: 2500,
  lineage: 100,
  pending: 5000,
  noteLength: 200,
  mebibytes: 32,
}
