import type { NostrEvent } from 'nostr-tools/pure'
import type { Envelopes, Reply } from './envelopes.js'
import { Relay, type RelayUser } from './relay.js'

/** Seconds after a request at which it is published again. Signers act once on each event. */
const REPEAT_AT = [8, 20, 45]
/** Seconds between tries while no relay takes a request. */
const RETRY_EVERY = 2
const FAILURES_TO_REPORT = 3

export type Trouble = 'unreachable' | 'offline' | 'rejected' | undefined

export interface ChannelUser {
  onReply(reply: Reply): void
  /** A reply may have come while no relay was connected, and none keeps messages. */
  onGap(): void
  onTrouble(trouble: Trouble): void
}

/** All the relays of one pairing. It gets one request at a time to the signer. */
export class Channel {
  readonly #relays: Relay[]
  readonly #closed = new AbortController()
  readonly #ticker = setInterval(() => this.#tick(), 1000)
  #request: { event: NostrEvent; age: number; isTaken: boolean } | undefined
  #keepsMessages = false
  #trouble: Trouble

  constructor(
    urls: string[],
    envelopes: Envelopes,
    private readonly user: ChannelUser,
    isResumed: boolean,
  ) {
    const relayUser: RelayUser = {
      filters: envelopes.filters,
      sign: (draft) => envelopes.sign(draft),
      onEvent: (event, wasStored) => {
        this.#keepsMessages ||= wasStored
        const reply = envelopes.open(event)
        if (reply) user.onReply(reply)
      },
      onOpen: (relay) =>
        this.#request && (relay.opens === 1 || !this.#request.isTaken) && relay.publish(this.#request.event),
      onCaughtUp: (relay) => (isResumed || relay.opens > 1) && !this.#keepsMessages && user.onGap(),
      onChange: () => this.#review(),
    }
    this.#relays = urls.map((url) => new Relay(url, relayUser))
    const wake = (): void => {
      if (!document.hidden) for (const relay of this.#relays) relay.wake()
    }
    for (const name of ['online', 'pageshow', 'visibilitychange'])
      addEventListener(name, wake, { signal: this.#closed.signal, capture: true })
  }

  /** Keeps delivering this event until another, or none, takes its place. */
  deliver(event: NostrEvent | undefined): void {
    this.#request = event && { event, age: 0, isTaken: false }
    if (event) this.publish(event)
    this.#review()
  }

  publish(event: NostrEvent): void {
    for (const relay of this.#relays) relay.publish(event)
  }

  close(): void {
    clearInterval(this.#ticker)
    this.#closed.abort()
    for (const relay of this.#relays) relay.close()
  }

  #tick(): void {
    const request = this.#request
    if (!request) return
    request.age++
    if (request.isTaken ? REPEAT_AT.includes(request.age) : request.age % RETRY_EVERY === 0)
      this.publish(request.event)
    this.#review()
  }

  #review(): void {
    const trouble = this.#findTrouble()
    if (trouble !== this.#trouble) this.user.onTrouble(trouble)
    this.#trouble = trouble
  }

  #findTrouble(): Trouble {
    const request = this.#request
    const verdicts = this.#relays.flatMap(({ verdict }) =>
      verdict && verdict.id === request?.event.id ? [verdict] : [],
    )
    if (request && verdicts.some(({ accepted }) => accepted)) request.isTaken = true
    if (this.#relays.every(({ failures }) => failures >= FAILURES_TO_REPORT)) return 'unreachable'
    if (!request || request.isTaken || verdicts.length === 0 || request.age < 3 * RETRY_EVERY)
      return undefined
    // "mute:" says that nobody is listening.
    return verdicts.some(({ reason }) => reason.startsWith('mute:')) ? 'offline' : 'rejected'
  }
}
