import type { Session } from './session-kinds.js'
import { fingerprint } from './session-secrets.js'

/** The same for a browser's sign-ins and all that they granted, offline grants too. Any other login has its own. */
export function deviceOf({ sid, record }: Session): string {
  return fingerprint(record.browser ?? record.madeBy?.browser ?? sid)
}

/** A key's sessions by device, the newest device first. */
export function devicesOf(sessions: readonly Session[]): [string, Session[]][] {
  const devices = new Map<string, Session[]>()
  for (const session of sessions) {
    const own = devices.get(deviceOf(session)) ?? []
    own.push(session)
    devices.set(deviceOf(session), own)
  }
  return [...devices].reverse()
}
