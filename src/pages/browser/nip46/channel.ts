import type { NostrEvent } from 'nostr-tools/pure'
import type { Envelopes, Reply } from './envelopes.js'
import { Relay, type RelayUser } from './relay.js'

/** Seconds between tries: while no relay takes a request, while the signer is silent, and once it has the request. */
const REPEAT_EVERY = { refused: 2, unheard: 4, heard: 60 }
const TROUBLE_AFTER = 6
const LAST_WORD_WAIT = 500
const FAILURES_TO_REPORT = 3

export type Trouble = 'unreachable' | 'offline' | 'rejected' | undefined

export interface Request {
  /** Gives new events each time: relays pass on no event twice, and signers ignore any from before they started. */
  seal(): NostrEvent[]
  /** Whether the signer is known to have it. Some signers would ask their user again for each copy. */
  isHeard: boolean
  /** Whether it was already sent before a reload. */
  isResumed: boolean
}

interface Delivery {
  request: Request
  eventId: string | undefined
  age: number
  sentAt: number
  isTaken: boolean
}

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
  #delivery: Delivery | undefined
  #keepsMessages = false
  #trouble: Trouble

  constructor(
    urls: string[],
    envelopes: Envelopes,
    private readonly user: ChannelUser,
    isResumed: boolean,
  ) {
    const relayUser: RelayUser = {
      pubkey: envelopes.pubkey,
      sign: (draft) => envelopes.sign(draft),
      onEvent: (event, wasStored) => {
        this.#keepsMessages ||= wasStored
        const reply = envelopes.open(event)
        if (reply) user.onReply(reply)
      },
      onOpen: (relay) => this.#greet(relay),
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

  /** Keeps delivering this request until another, or none, takes its place. */
  deliver(request: Request | undefined): void {
    this.#delivery = request && { request, eventId: undefined, age: 0, sentAt: 0, isTaken: request.isResumed }
    if (!request?.isResumed) this.#send(this.#relays)
    this.#review()
  }

  publish(event: NostrEvent): void {
    for (const relay of this.#relays) relay.publish(event)
  }

  /** Waits a moment for a relay to take `lastWord`, since the page may be about to leave. */
  async close(lastWord?: NostrEvent): Promise<void> {
    clearInterval(this.#ticker)
    this.#closed.abort()
    if (lastWord) this.publish(lastWord)
    const isTaken = (): boolean => this.#relays.some(({ verdict }) => verdict?.id === lastWord?.id)
    for (let waited = 0; lastWord && waited < LAST_WORD_WAIT && !isTaken(); waited += 20)
      await new Promise((resolve) => setTimeout(resolve, 20))
    for (const relay of this.#relays) relay.close()
  }

  /** After a gap the reply may be waiting at the relay, so the request is not repeated at once. */
  #greet(relay: Relay): void {
    const delivery = this.#delivery
    if (!delivery || delivery.request.isHeard) return
    if (delivery.request.isResumed || (relay.opens > 1 && delivery.eventId)) delivery.sentAt = delivery.age
    else this.#send([relay])
  }

  #send(relays: Relay[]): void {
    if (!this.#delivery) return
    this.#delivery.sentAt = this.#delivery.age
    for (const event of this.#delivery.request.seal()) {
      this.#delivery.eventId = event.id
      for (const relay of relays) relay.publish(event)
    }
  }

  #tick(): void {
    const delivery = this.#delivery
    if (!delivery) return
    this.#review()
    const interval =
      REPEAT_EVERY[delivery.request.isHeard ? 'heard' : delivery.isTaken ? 'unheard' : 'refused']
    // Slower as time goes by, to stay within relays' limits.
    if (++delivery.age - delivery.sentAt >= interval + Math.min(Math.floor(delivery.age / 30), 6))
      this.#send(this.#relays)
  }

  #review(): void {
    const trouble = this.#findTrouble()
    if (trouble !== this.#trouble) this.user.onTrouble(trouble)
    this.#trouble = trouble
  }

  #findTrouble(): Trouble {
    if (this.#relays.every(({ failures }) => failures >= FAILURES_TO_REPORT)) return 'unreachable'
    const delivery = this.#delivery
    if (!delivery || delivery.request.isHeard) return undefined
    const verdicts = this.#relays.flatMap(({ verdict }) =>
      verdict && verdict.id === delivery.eventId ? [verdict] : [],
    )
    if (verdicts.length === 0) return this.#trouble === 'unreachable' ? undefined : this.#trouble
    delivery.isTaken = verdicts.some(({ accepted }) => accepted)
    if (delivery.isTaken || delivery.age < TROUBLE_AFTER) return undefined
    // "mute:" says that nobody is listening.
    return verdicts.some(({ reason }) => reason.startsWith('mute:')) ? 'offline' : 'rejected'
  }
}
