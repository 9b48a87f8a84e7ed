import { identityOf, personalNameOf } from '../../access/identity.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Roles } from '../../core/access.js'
import { isInForce } from '../../core/sessions/authenticate.js'
import type { Session } from '../../core/sessions/kinds.js'
import type { Parts } from '../../parts.js'
import { firstIndex } from '../../util/sorted.js'

/** Of unlisted keys, only those with the newest sessions are shown. */
export const MAX_UNLISTED_SESSIONS = 20_000
const PAGE_SIZE = 100
const WALK_TTL_MS = 10_000

export interface User {
  pubkey: string
  npub: string
  username: string
  /** Empty for a key that is refused. */
  roles: Roles
  blocked: boolean
  sessions: number
  passkeys: number
  note: string | undefined
  name: string | undefined
  keyless: true | undefined
  until: number | undefined
}

export async function describeUser(parts: Parts, pubkey: string): Promise<User> {
  return userWith(parts, pubkey, await parts.sessions.list(pubkey))
}

export function userWith(parts: Parts, pubkey: string, sessions: readonly Session[]): User {
  const { policy } = parts
  const { npub, username, keyless } = identityOf(policy, pubkey)
  return {
    pubkey,
    npub,
    username,
    roles: policy.rolesOf(pubkey) ?? [],
    blocked: policy.isBlocked(pubkey),
    sessions: sessions.filter((session) => isInForce(parts, session)).length,
    passkeys: policy.passkeysOf(pubkey).length,
    name: personalNameOf(policy, pubkey),
    keyless,
    until: policy.roster.keys.get(pubkey)?.member?.until,
    note: policy.roster.keys.get(pubkey)?.member?.note,
  }
}

export function isKnown({ policy }: Parts, user: User): boolean {
  return user.sessions > 0 || user.blocked || user.until !== undefined || policy.isListed(user.pubkey)
}

/** The keys as they were at the first page, so that reading all pages sorts them only once. */
const WALKS = new WeakMap<AccessPolicy, { policy: AccessPolicy; at: number; keys: string[] }>()

async function sortedKeys({ policy, store }: Parts, isFirstPage: boolean): Promise<string[]> {
  const walk = isFirstPage ? undefined : WALKS.get(policy)
  const isCurrent = walk?.policy.roster === policy.roster && policy.hasRulesOf(walk.policy)
  if (walk && isCurrent && performance.now() - walk.at < WALK_TTL_MS) return walk.keys
  const began = { policy: policy.snapshot(), at: performance.now() }
  const keys = [
    ...new Set([...policy.namedKeys(), ...(await store.unlistedKeys(MAX_UNLISTED_SESSIONS))]),
  ].sort()
  WALKS.set(policy, { ...began, keys })
  return keys
}

export async function listUsers(parts: Parts, cursor = ''): Promise<{ users: User[]; next: string | null }> {
  const keys = await sortedKeys(parts, !cursor)
  const users: User[] = []
  for (
    let at = firstIndex(keys, (key) => key > cursor);
    at < keys.length && users.length <= PAGE_SIZE;
    at += PAGE_SIZE + 1
  ) {
    const described = await Promise.all(
      keys.slice(at, at + PAGE_SIZE + 1).map((key) => describeUser(parts, key)),
    )
    users.push(...described.filter((user) => isKnown(parts, user)))
  }
  const page = users.slice(0, PAGE_SIZE)
  return { users: page, next: users.length > PAGE_SIZE ? (page.at(-1)?.pubkey ?? null) : null }
}
