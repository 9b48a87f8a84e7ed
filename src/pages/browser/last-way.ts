// Which way of signing in comes first. It is settled as the page loads, so that no button moves under a finger.
import { isAtHome, isTouchDevice, settings } from './settings.js'

export type WayKind = 'extension' | 'app' | 'passkey'
const KEY = 'nostr-auth:way'

export const offersPasskey: boolean = settings.hasPasskeySignIn && isAtHome
/** Extensions announce themselves late, so a computer is taken to have one. */
export const usualSigner: WayKind = isTouchDevice && !window.nostr ? 'app' : 'extension'

function recall(): WayKind | undefined {
  try {
    const kind = localStorage.getItem(KEY)
    return kind === 'app' || kind === 'extension' || (kind === 'passkey' && offersPasskey) ? kind : undefined
  } catch {
    return undefined
  }
}

/** The way that this browser used last, if that is not the usual one. */
export const lastWayUsed: WayKind | undefined = recall()

export function rememberWay(kind: WayKind): void {
  try {
    if (kind === usualSigner && !offersPasskey) localStorage.removeItem(KEY)
    else localStorage.setItem(KEY, kind)
  } catch {
    // Where storage is forbidden, the usual order stays.
  }
}
