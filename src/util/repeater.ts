import { setTimeout as sleep } from 'node:timers/promises'

/** Runs tasks again and again until it is stopped. A task never overlaps itself. */
export class Repeater {
  #stopped = false

  constructor(private readonly onFault: (message: string) => void) {}

  /** A fault that lasts is reported once, not at every turn. */
  every(interval: number, task: () => Promise<unknown>): void {
    void this.#repeat(interval, task)
  }

  stop(): void {
    this.#stopped = true
  }

  async #repeat(interval: number, task: () => Promise<unknown>): Promise<void> {
    let lastFault: string | undefined
    for (;;) {
      await sleep(interval, undefined, { ref: false })
      if (this.#stopped) return
      const fault = await task().then(
        () => undefined,
        (error: Error) => error.message,
      )
      if (fault && fault !== lastFault) this.onFault(fault)
      lastFault = fault
    }
  }
}
