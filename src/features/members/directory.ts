// Lists the keys that are listed, blocked or signed in, a page at a time, in the order of their hex.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { isInForce } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { parseKey } from '../../nostr/nip19.js'
import type { Roles } from '../../policy/policy.js'

/** Of unlisted keys, only those with the newest sessions are shown. */
const MAX_UNLISTED_SESSIONS = 20_000
/** A search that has looked at this many keys gives what it has, with a cursor. */
const MAX_SCANNED = 10_000
const BATCH = 100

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
}

export interface Query {
  size: number
  cursor?: string | undefined
  search?: string | undefined
  onlySignedIn?: boolean
}

export async function describeUser(parts: Parts, pubkey: string): Promise<User> {
  const { policy, sessions } = parts
  const { npub, username } = policy.identityOf(pubkey)
  return {
    pubkey,
    npub,
    username,
    roles: policy.rolesOf(pubkey) ?? [],
    blocked: policy.isBlocked(pubkey),
    sessions: (await sessions.list(pubkey)).filter((session) => isInForce(parts, session)).length,
    passkeys: policy.passkeysOf(pubkey).length,
    note: policy.roster.keys.get(pubkey)?.member?.note,
  }
}

export async function listUsers(
  parts: Parts,
  query: Query,
): Promise<{ users: User[]; next: string | undefined }> {
  const { size, cursor = '', search = '', onlySignedIn } = query
  const wholeKey = parseKey(search, 'npub')
  const keys = wholeKey
    ? [wholeKey]
    : [...new Set([...parts.policy.namedKeys(), ...(await parts.store.unlistedKeys(MAX_UNLISTED_SESSIONS))])]
        .filter((key) => key > cursor)
        .sort()
  const isShown = (user: User): boolean =>
    user.sessions > 0 || (!onlySignedIn && (user.blocked || parts.policy.isListed(user.pubkey)))
  const users: User[] = []
  for (let at = 0; at < keys.length; at += BATCH) {
    if (at >= MAX_SCANNED) return { users, next: keys[at - 1] }
    const found = keys
      .slice(at, at + BATCH)
      .filter((key) => wholeKey || matches(parts, key, search.toLowerCase()))
    users.push(...(await Promise.all(found.map((key) => describeUser(parts, key)))).filter(isShown))
    if (users.length > size) return { users: users.slice(0, size), next: users[size - 1]?.pubkey }
    await nextTurn()
  }
  return { users, next: undefined }
}

function matches({ policy }: Parts, pubkey: string, search: string): boolean {
  if (!search || pubkey.startsWith(search)) return true
  const { npub, username, name } = policy.identityOf(pubkey)
  const note = policy.roster.keys.get(pubkey)?.member?.note
  const words = [
    search.length > 5 ? npub : undefined,
    username,
    name,
    note,
    ...(policy.rolesOf(pubkey) ?? []),
  ]
  return words.some((word) => word?.toLowerCase().includes(search))
}
