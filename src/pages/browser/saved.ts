// A phone may reload the tab while its user is in the signer app. What is needed to carry on stays in
// this tab's storage, and only while a sign-in is under way.
import type { Pairing } from './nip46/pairing.js'

const KEY = 'nostr-auth:v1'
const SAVED_TTL_MS = 600_000

export interface Saved {
  pairing?: Pairing
  /** The signed login, until the service has answered. */
  event?: object
}

export function save(saved: Saved | undefined): void {
  try {
    if (saved) sessionStorage.setItem(KEY, JSON.stringify({ ...saved, at: Date.now() }))
    else sessionStorage.removeItem(KEY)
  } catch {
    // Where storage is forbidden, only a reload is lost.
  }
}

export function load(): Saved {
  try {
    const saved = JSON.parse(sessionStorage.getItem(KEY) ?? '{}')
    if (Date.now() - saved.at < SAVED_TTL_MS) return saved
  } catch {
    // As if there were nothing.
  }
  save(undefined)
  return {}
}
