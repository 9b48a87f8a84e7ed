// What a key is called. Apps link accounts by user name and email, so neither comes from anything that a user can write.

import { LRUCache } from 'lru-cache'
import type { Claims } from '../core/access.js'
import { toNpub } from '../core/nip98/nip19.js'
import { isAnothersName } from '../roster/names.js'
import { detach } from '../util/text.js'
import type { AccessPolicy } from './policy.js'

export interface Identity {
  npub: string
  username: string
  email: string
  name: string | undefined
  claims: Claims | undefined
  /** Absent for everyone else, as its claim is. */
  keyless: true | undefined
}

/** Every check needs one. */
const NPUBS = new LRUCache<string, string>({ maxSize: 100_000, sizeCalculation: () => 1 })

export function identityOf(policy: AccessPolicy, pubkey: string): Identity {
  const npub = NPUBS.peek(pubkey) ?? encode(pubkey)
  const {
    username = usernameInRoster(policy, pubkey) ?? npub.slice(0, 25),
    email = `${npub}@${policy.emailDomain}`,
    name,
    claims,
  } = policy.rules.names.get(pubkey) ?? {}
  return { npub, username, email, name, claims, keyless: policy.isKeyless(pubkey) || undefined }
}

/** For display. The roster's may be one that the member typed. */
export function personalNameOf({ rules, roster }: AccessPolicy, pubkey: string): string | undefined {
  return rules.names.get(pubkey)?.name ?? roster.keys.get(pubkey)?.member?.name
}

/** What the pages call this key, if it has a name or a user name. */
export function chosenNameOf(policy: AccessPolicy, pubkey: string): string | undefined {
  return personalNameOf(policy, pubkey) ?? givenUsernameOf(policy, pubkey)
}

export function givenUsernameOf(policy: AccessPolicy, pubkey: string): string | undefined {
  return policy.rules.names.get(pubkey)?.username ?? usernameInRoster(policy, pubkey)
}

/** A user name never passes from one key to another unasked. */
export function isNameFree({ rules, roster }: AccessPolicy, name: string, pubkey?: string): boolean {
  return (
    (rules.nameOwners.get(name.toLowerCase()) ?? pubkey) === pubkey &&
    !isAnothersName(roster.usernames, name, pubkey)
  )
}

/** The file wins if it gives the same name to another key. */
function usernameInRoster(policy: AccessPolicy, pubkey: string): string | undefined {
  const name = policy.entryOf(pubkey, policy.roster)?.member?.username
  return name && !policy.rules.nameOwners.has(name.toLowerCase()) ? name : undefined
}

function encode(pubkey: string): string {
  const npub = detach(toNpub(pubkey))
  NPUBS.set(detach(pubkey), npub)
  return npub
}

export function shortNpub(pubkey: string): string {
  const npub = toNpub(pubkey)
  return `${npub.slice(0, 12)}…${npub.slice(-4)}`
}
