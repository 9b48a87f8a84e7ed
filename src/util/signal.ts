/** The one way to listen for something. Listeners are called in order, and the emitter waits for each. */
export class Signal<Value> {
  readonly #listeners: ((value: Value) => unknown)[] = []

  on(listener: (value: Value) => unknown): void {
    this.#listeners.push(listener)
  }

  get hasListeners(): boolean {
    return this.#listeners.length > 0
  }

  /** Rejects with the first listener that does. */
  async emit(value: Value): Promise<void> {
    for (const listener of this.#listeners) await listener(value)
  }
}
