/** The most that takeOldest gives at once, so that a lowered cap holds up no single login. */
export const MOST_TAKEN = 16

/** What Redis takes for a small record, such as a counter or a used event. */
export const COUNTER_BYTES = 200
/** What Redis takes for a session with its list, after some refreshes. */
export const SESSION_BYTES = 1300

export interface SessionId {
  pubkey: string
  sid: string
}

export interface NewSession extends SessionId {
  record: string
  life: number
  /** Whether the policy does not list its key. Such sessions are indexed, and count against MAX_SESSIONS. */
  isUnlisted: boolean
  /** The id of a login of the same key. Unless that is stored, this is not. */
  whileStored?: string | undefined
}

export interface Opening {
  /** No fewer than the key's logins, or for a grant its grants. 0 if it was not stored. */
  held: number
  /** How many sessions unlisted keys now hold. 0 if this is not one of them. */
  unlistedCount: number
}

export interface Counter {
  key: string
  window: number
}

/** A claim with a counter gives its count in place of "claimed". */
export type ClaimResult = 'claimed' | Count | 'replayed' | 'forgotten'

export interface Count {
  count: number
  /** Milliseconds until the count starts again. */
  resetsIn: number
}

/** The roster's place in Redis, where it never expires. Its stamp is short, and changes whenever it does. */
export interface RosterStore {
  /** It is empty if there is no roster. */
  readStamp(): Promise<string>
  read(): Promise<{ stamp: string; bytes: Buffer | undefined }>
  /** Only if the stamp is still `before`. */
  replace(before: string, stamp: string, bytes: Buffer): Promise<boolean>
}

export interface Placed {
  /** It only ever grows within a queue. */
  place: number
  text: string
}

/** Texts in Redis, in the order in which they were added. Each name has a hash tag. */
export interface Queues {
  /** Gives the place of the first. The others follow it one by one. The queue lasts `life` from now. */
  append(name: string, texts: readonly string[], life: number): Promise<number>
  /** The first `count` texts after that place. Redis remembers having given the places from `since` to `last`. */
  read(
    name: string,
    after: number,
    count: number,
  ): Promise<{ size: number; since: number; last: number; items: Placed[] }>
  remove(name: string, places: readonly number[]): Promise<void>
}

/**
 * All that replicas share. A method rejects with the refusal "unavailable" when the store cannot do it.
 * Lives are in milliseconds.
 */
export interface Store {
  /** How many operations have failed. */
  readonly failures: number
  /** How many sessions of unlisted keys there is room for. */
  readonly room: number
  /** Both are undefined without Redis. */
  readonly roster?: RosterStore
  readonly queues?: Queues
  /** Whether this much may be stored for an unlisted key, and still leave a reserve for everyone else. */
  takeSpareRoom(bytes: number): Promise<boolean>
  /**
   * Of all the calls with one id within its life, exactly one gets "claimed". An event that is dated
   * (in seconds) before the store last lost its data may have been used, and gets "forgotten".
   * Only a claim that succeeds adds to the counter. With a `part`, each part of an id is claimed once, and
   * none if the id has been claimed whole. After any part, the whole cannot be.
   */
  claim(id: string, createdAt: number, life: number, counter?: Counter, part?: string): Promise<ClaimResult>
  /** Adds one to a counter, which starts again one window after its first use. */
  count(key: string, window: number): Promise<Count>
  openSession(session: NewSession): Promise<Opening>
  readSessions(pubkey: string, sids: readonly string[]): Promise<(string | undefined)[]>
  /** Only if the record is still `before`. Never lengthens a session's life or brings one back. */
  replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean>
  /** That key's records by sid, oldest first. */
  listSessions(pubkey: string): Promise<Map<string, string>>
  /** Gives how many of them were live. */
  endSessions(pubkey: string, sids: readonly string[]): Promise<number>
  /** Adds a session that is already open to the index of unlisted keys' sessions. */
  markUnlisted(id: SessionId, life: number): Promise<void>
  unlistedCount(): Promise<number>
  /** The unlisted keys that hold the newest `count` sessions. */
  unlistedKeys(count: number): Promise<string[]>
  /**
   * Takes a few of the unlisted keys' oldest sessions out of their index, down to `cap`, and ends none.
   * Each goes to one caller.
   * `life` is that of a new session.
   */
  takeOldest(cap: number, life: number): Promise<SessionId[]>
  readRecord(key: string): Promise<string | undefined>
  /** Only if the record is still `before`. Undefined stands for none. */
  replaceRecord(key: string, before: string | undefined, after: string, life: number): Promise<boolean>
  removeRecord(key: string): Promise<void>
  /** Notes the key that this replica signs with, and gives the one that was noted last. */
  swapSigner(kid: string): Promise<string | undefined>
  /** The time where this key's sessions are kept. It is the one clock that all replicas share. */
  now(pubkey: string): Promise<number>
  /** Resolves if the store could take a login now. */
  probe(): Promise<void>
  close(): Promise<void> | void
}

/** A key's grants are kept apart from its logins, and each list has its own cap. */
export function isGrant(sid: string): boolean {
  return sid.includes('~')
}

/** A session as one piece of text, which is how an index holds it. */
export function toMember(pubkey: string, sid: string): string {
  return `${pubkey}:${sid}`
}

export function fromMember(member: string): SessionId {
  const [pubkey = '', sid = ''] = member.split(':')
  return { pubkey, sid }
}
