export interface HistoryEvent {
  /** It starts with the time, so that ids sort as events happened. */
  id: string
  /** In seconds. */
  at: number
  action: string
  by: string
  pubkey: string | null
  /** What that key was called at the time. */
  name?: string | undefined
  /** The id of the passkey, token, invitation or app. */
  subject?: string | undefined
  before: Record<string, unknown>
  after: Record<string, unknown>
}

/** Each keeps its own newest events, so that none can push out those of another. */
export const SHELVES = {
  /** By managers, the operator and the service. */
  changes: 10_000,
  /** Joining, and recovery. */
  arrivals: 10_000,
  /** Whatever else members do for themselves. */
  own: 5000,
  /** What an import, or a shared last day, did to each member. Only that member's part of the history shows these. */
  rows: 20_000,
}
export type ShelfName = keyof typeof SHELVES

export function eventId(milliseconds: number, tail: string): string {
  return milliseconds.toString(16).padStart(12, '0') + tail
}
