import type { Parts } from '../../parts.js'
import type { Refusal } from '../../util/errors.js'

const LINES_A_SECOND = 10

/** Gives a function that logs why someone who is signed in was refused at a check. One page can cause many. */
export function refusalLog({ log, clock }: Parts): (app: string, refusal: Refusal) => void {
  const lastTimes: number[] = []
  let skipped = 0
  return (app, { code, message, details: { pubkey } }) => {
    if (!pubkey) return
    if (lastTimes.length === LINES_A_SECOND && Math.abs(clock() - (lastTimes[0] ?? 0)) < 1000) {
      skipped++
      return
    }
    if (lastTimes.push(clock()) > LINES_A_SECOND) lastTimes.shift()
    log.info({ outcome: code, pubkey, app, reason: message, skipped: skipped || undefined }, 'check')
    skipped = 0
  }
}
