// A login's session id has no "~". A grant's is APP~SIGN_IN~OWN: a tag for its app, then the id of the
// sign-in that it hangs on (or nothing), then its own part. So one read can fetch a grant and its sign-in.
import type { SessionId } from './store.js'

/** For a key's logins, and apart for each app's grants. */
export const SESSIONS_PER_APP = 50

export function isGrant(sid: string): boolean {
  return sid.includes('~')
}

export function signInOf(sid: string): string | undefined {
  return (isGrant(sid) && sid.slice(sid.indexOf('~') + 1, sid.lastIndexOf('~'))) || undefined
}

/** Of a key's live sessions, oldest first, those that `added` pushes past the cap. */
export function pastCap(sids: readonly string[], added: string): string[] {
  const appOf = (sid: string): string | undefined => (isGrant(sid) ? sid.split('~')[0] : undefined)
  return sids.filter((sid) => appOf(sid) === appOf(added)).slice(0, -SESSIONS_PER_APP)
}

/** A session as one piece of text, which is how the crowd holds it. */
export function toMember(pubkey: string, sid: string): string {
  return `${pubkey}:${sid}`
}

export function fromMember(member: string): SessionId {
  const [pubkey = '', sid = ''] = member.split(':')
  return { pubkey, sid }
}
