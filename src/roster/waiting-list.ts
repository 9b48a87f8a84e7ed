// The last keys that signed and were refused. Any stranger can add to them, so they are kept beside the roster.

import { Ledger, type LedgerEntry, type LedgerParts } from '../ledger/ledger.js'

export const WAITING_TTL_MS = 30 * 86_400_000

export interface WaitingKey {
  pubkey: string
  at: number
  /** Set once they have asked to join. It is their own claim. */
  name?: string | undefined
  /** Keys that came from one address share this. It does not reveal that address. */
  from?: string | undefined
}

export type WaitingLedger = Ledger<WaitingKey & LedgerEntry>

export function openWaitingList(parts: LedgerParts): WaitingLedger {
  return new Ledger(parts, {
    queue: '{requests}:list',
    file: 'requests.jsonl',
    version: 2,
    ttl: WAITING_TTL_MS,
  })
}
