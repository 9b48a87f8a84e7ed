// Which way of signing comes first. It is settled as the page loads, so that no button moves under a finger.
import { isTouchDevice } from './settings.js'

export type WayKind = 'extension' | 'app'

const KEY = 'nostr-auth:way'

/** Extensions announce themselves late, so a computer is taken to have one. */
const usual: WayKind = isTouchDevice && !window.nostr ? 'app' : 'extension'

function recall(): WayKind {
  try {
    const kind = localStorage.getItem(KEY)
    return kind === 'app' || kind === 'extension' ? kind : usual
  } catch {
    return usual
  }
}

export const leadingWay: WayKind = recall()

export function rememberWay(kind: WayKind): void {
  try {
    if (kind === usual) localStorage.removeItem(KEY)
    else localStorage.setItem(KEY, kind)
  } catch {
    // Where storage is forbidden, the usual order stays.
  }
}
