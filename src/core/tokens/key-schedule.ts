import type { StoredKey } from './key-folder.js'

/** Seconds that a key stays published after its last token has expired, for consumers' clocks. */
const AFTERLIFE = 300

export interface ScheduledKey extends StoredKey {
  state: 'pending' | 'signing' | 'retiring' | 'expired'
  publishedUntil: number
}

/** What each key does at this moment. It follows from the files alone, so all replicas agree. */
export function scheduleKeys(keys: readonly StoredKey[], now: number, tokenTtl: number): ScheduledKey[] {
  const inTurn = keys.toSorted((a, b) => a.signsFrom - b.signsFrom || a.serial - b.serial)
  // To a replica whose clock is behind, even the first key may not have started.
  const signing = Math.max(
    0,
    inTurn.findLastIndex((key) => key.signsFrom <= now),
  )
  return inTurn.map((key, index) => {
    const next = inTurn[index + 1]
    const publishedUntil = next
      ? next.signsFrom + (Math.max(tokenTtl, next.tokenTtl) + AFTERLIFE) * 1000
      : Infinity
    if (index >= signing) return { ...key, publishedUntil, state: index === signing ? 'signing' : 'pending' }
    return { ...key, publishedUntil, state: now < publishedUntil ? 'retiring' : 'expired' }
  })
}
