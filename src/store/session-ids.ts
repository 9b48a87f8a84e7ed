import type { SessionId } from './store.js'

/** A key's grants are kept apart from its logins, since the first release takes all of those for logins. */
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
