export const SESSIONS_PER_PUBKEY = 50

export type ClaimResult = 'claimed' | 'replayed' | 'forgotten'

export interface Count {
  count: number
  /** Milliseconds until the count starts again. */
  resetsIn: number
}

/**
 * All that replicas share. Each method is one atomic step, and rejects with the refusal "unavailable"
 * when the store cannot do it. Lives are in milliseconds.
 */
export interface Store {
  /** How many operations have failed. */
  readonly failures: number
  /**
   * Of all the calls with one id within its life, exactly one gets "claimed". An event that is dated
   * (in seconds) before the store last lost its data may have been used, and gets "forgotten".
   */
  claim(id: string, createdAt: number, life: number): Promise<ClaimResult>
  /** Adds one to a counter, which starts again one window after its first use. */
  count(key: string, window: number): Promise<Count>
  /** Past SESSIONS_PER_PUBKEY, also ends that pubkey's oldest session. */
  openSession(pubkey: string, sid: string, record: string, life: number): Promise<void>
  readSession(pubkey: string, sid: string): Promise<string | undefined>
  /** Only if the record is still `before`. Never lengthens a session's life or brings one back. */
  replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean>
  endSession(pubkey: string, sid: string): Promise<void>
  endAllSessions(pubkey: string): Promise<void>
  /** Notes the key that this replica signs with, and gives the one that was noted last. */
  swapSigner(kid: string): Promise<string | undefined>
  /** Resolves if the store could take a login now. */
  probe(): Promise<void>
  close(): void
}
