import { EventEmitter } from 'node:events'
import type { Logger } from 'pino'
import type { ChangeRecord } from './change-record.js'

export interface Happening {
  /** Such as "tell client". */
  action: string
  pubkey?: string | undefined
  client?: string
  outcome?: string
  reason?: string | undefined
}

/** What happens apart from a request's own outcome. It goes to the log, and the metrics listen. */
export class Journal extends EventEmitter<{ happening: [Happening]; change: [ChangeRecord] }> {
  constructor(readonly log: Logger) {
    super()
  }

  /** Called once for each change that is in force. */
  recordChange(change: ChangeRecord, message = 'Roster changed.'): void {
    this.log.info(change, message)
    this.emit('change', change)
  }

  record(happening: Happening, message: string, level: 'info' | 'warn' = 'info'): void {
    this.log[level](happening, message)
    this.emit('happening', happening)
  }
}
