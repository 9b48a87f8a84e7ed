import pLimit, { type LimitFunction } from 'p-limit'
import { MAX_ANSWER_BYTES, type RelayAnswer, RelayConnection } from './relay-connection.js'

/** Each purpose has its own queue, so profiles never hold up a list. Relays allow about 20 subscriptions. */
const OPEN_FOR_EACH_PURPOSE = 8
const MAX_BYTES = { list: MAX_ANSWER_BYTES, profile: 256 * 1024 }
const FIRST_WAIT = 2000
const LONGEST_WAIT = 120_000

export type Purpose = keyof typeof MAX_BYTES

interface Relay {
  queues: Record<Purpose, LimitFunction>
  connection?: RelayConnection
  /** Connections in a row that gave no answer. */
  failures: number
  retryAt: number
}

/** One connection to each relay. After a refusal it waits longer each time before it connects again. */
export class Relays {
  readonly #byUrl = new Map<string, Relay>()
  #isClosed = false

  constructor(private readonly now = () => performance.now()) {}

  async ask(url: string, purpose: Purpose, filters: object[]): Promise<RelayAnswer> {
    // Loaded only when it is wanted, since it costs memory.
    const { WebSocket } = await import('ws')
    const relay = this.#relayAt(new URL(url).href)
    return relay.queues[purpose](async () => {
      if (this.#isClosed) return { events: [], fault: 'was not asked' }
      const previous = relay.connection
      if (previous?.fault && !previous.hasAnswered && this.now() < relay.retryAt)
        return { events: [], fault: previous.fault }
      const connection = previous && !previous.fault ? previous : new RelayConnection(url, WebSocket)
      if (connection !== previous) {
        relay.failures = previous?.hasAnswered === false ? relay.failures + 1 : 0
        relay.retryAt = this.now() + Math.min(FIRST_WAIT * 3 ** relay.failures, LONGEST_WAIT)
        relay.connection = connection
      }
      return connection.ask(filters, MAX_BYTES[purpose])
    })
  }

  close(): void {
    this.#isClosed = true
    for (const { connection } of this.#byUrl.values()) connection?.close('was not asked')
  }

  #relayAt(url: string): Relay {
    const queues = (): Relay['queues'] => ({
      list: pLimit(OPEN_FOR_EACH_PURPOSE),
      profile: pLimit(OPEN_FOR_EACH_PURPOSE),
    })
    const relay = this.#byUrl.get(url) ?? { queues: queues(), failures: 0, retryAt: 0 }
    this.#byUrl.set(url, relay)
    return relay
  }
}
