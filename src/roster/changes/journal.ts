import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Logger } from 'pino'
import { Signal } from '../../util/signal.js'
import type { ChangeRecord } from './change-record.js'

export interface Happening {
  /** Such as "tell client". */
  action: string
  pubkey?: string | undefined
  client?: string
  id?: string
  outcome?: string
  reason?: string | undefined
}

/** What happens apart from a request's own outcome. It goes to the log, and the history and the metrics listen. */
export class Journal {
  readonly changed = new Signal<ChangeRecord>()
  readonly happened = new Signal<Happening>()

  constructor(private readonly log: Logger) {}

  /** Called once for each change that is in force. It never rejects. */
  async recordChange(change: ChangeRecord, message = 'Roster changed.'): Promise<void> {
    // An import's line is long, and the change has already taken its share of this turn.
    if (change.rows) await nextTurn()
    this.log.info(change, message)
    await this.changed.emit(change)
  }

  record(happening: Happening, message: string, level: 'info' | 'warn' = 'info'): void {
    this.log[level](happening, message)
    void this.happened.emit(happening)
  }
}
