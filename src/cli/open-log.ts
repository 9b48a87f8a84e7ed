import { setTimeout as sleep } from 'node:timers/promises'
import pino, { type Logger } from 'pino'
import { causeOf } from '../util/errors.js'

/** Lines past this many waiting bytes are dropped, as when nothing reads standard output. */
const MAX_WAITING_BYTES = 64 * 2 ** 20
const RETRY_AFTER_MS = 10_000
const FLUSH_TIMEOUT_MS = 300

/** A log on standard output. If that cannot be written, the service goes on without it for a while. */
export function openLog(level: string): { log: Logger; close(): Promise<void> } {
  function open(): ReturnType<typeof pino.destination> {
    const opened = pino.destination({ sync: false, maxLength: MAX_WAITING_BYTES })
    return opened.on('error', (error) => {
      if (destination !== opened) return
      // Unless it is destroyed, pino tries its lines again for ever when the process exits.
      opened.destroy()
      destination = undefined
      console.error(
        `The log cannot be written (${causeOf(error)}). Its lines are lost until that works again.`,
      )
      setTimeout(() => (destination = open()), RETRY_AFTER_MS).unref()
    })
  }
  let destination: ReturnType<typeof open> | undefined = open()
  return {
    log: pino({ level }, { write: (line) => destination?.write(line) }),
    async close() {
      const last = destination
      destination = undefined
      await Promise.race([
        new Promise((resolve) => last?.once('close', resolve).end()),
        sleep(FLUSH_TIMEOUT_MS),
      ])
      last?.destroy()
    },
  }
}
