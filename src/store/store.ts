export type ClaimResult = 'claimed' | 'replayed'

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
  /** Of all the calls with one id within its life, exactly one gets "claimed". */
  claim(id: string, life: number): Promise<ClaimResult>
  /** Adds one to a counter, which starts again one window after its first use. */
  count(key: string, window: number): Promise<Count>
  /** Resolves if the store could take a login now. */
  probe(): Promise<void>
  close(): void
}
