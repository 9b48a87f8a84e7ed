import { EventEmitter } from 'node:events'
import type { Logger } from 'pino'

export interface Happening {
  /** Such as "block" or "add passkey". */
  action: string
  /** The key that it concerns, and the id of the passkey, token or invitation. */
  pubkey?: string | undefined
  id?: string | undefined
  roles?: readonly string[] | undefined
  /** A key, "operator" or "service". */
  by?: string
  client?: string
  outcome?: string
  reason?: string | undefined
}

/** What happens apart from a request's own outcome. It goes to the log, and the metrics listen. */
export class Journal extends EventEmitter<{ happening: [Happening] }> {
  constructor(readonly log: Logger) {
    super()
  }

  record(happening: Happening, message: string, level: 'info' | 'warn' = 'info'): void {
    this.log[level](happening, message)
    this.emit('happening', happening)
  }
}
