import type { Session } from './kinds.js'
import { parseSessionId } from './kinds.js'

/** For a key's logins, and apart for each app's grants. */
export const SESSIONS_PER_APP = 50

/** Logins that no browser holds are told apart by their audience. */
function holderOf({ kind, record }: Session): string {
  return `${kind} ${record.browser ?? record.madeBy?.browser ?? record.aud}`
}

/**
 * Of a key's sessions, oldest first, those that a new one pushes past the cap. Each is the oldest of the device
 * that holds the most, so that one which keeps signing in displaces only its own.
 */
export function pastCap(sessions: readonly Session[], newSid: string): Session[] {
  const rivals = sessions.filter(({ sid }) => parseSessionId(sid).app === parseSessionId(newSid).app)
  const byDevice = new Map<string, Session[]>()
  for (const session of rivals) {
    const own = byDevice.get(holderOf(session)) ?? []
    own.push(session)
    byDevice.set(holderOf(session), own)
  }
  const largest = (): Session[] => [...byDevice.values()].reduce((a, b) => (b.length > a.length ? b : a))
  return rivals.slice(SESSIONS_PER_APP).flatMap(() => largest().shift() ?? [])
}
