import type { EventTemplate, NostrEvent } from 'nostr-tools/pure'
import { MESSAGE_KIND } from './envelopes.js'

const SUBSCRIPTION = 'replies'
const MAX_MESSAGE = 100_000
const OPEN_TIMEOUT = 20_000
const MAX_RETRY_DELAY = 4000
/** A socket that a phone has cut can look open, so the relay is asked something now and then. */
const HEARTBEAT = 10_000
const ANSWER_TIMEOUT = 4000
/** Some relays never say that they have sent all that they have. */
const CATCH_UP_TIMEOUT = 2000

export interface RelayUser {
  /** The client's. */
  pubkey: string
  sign(draft: Omit<EventTemplate, 'created_at'>): NostrEvent
  /** `wasStored` is true of an event from before the subscription. */
  onEvent(event: unknown, wasStored: boolean): void
  /** Events can be published now. */
  onOpen(relay: Relay): void
  /** The relay has sent what it kept while there was no connection. */
  onCaughtUp(relay: Relay): void
  onChange(): void
}

/** One subscription on one relay, which it keeps up through cuts, silence and NIP-42. */
export class Relay {
  /** Connections in a row that never opened. */
  failures = 0
  opens = 0
  /** What the relay last said of an event. */
  verdict: { id: string; accepted: boolean; reason: string } | undefined
  #socket: WebSocket | undefined
  #timers: Record<string, number> = {}
  #authId: string | undefined
  #isCaughtUp = false
  #answersRequests = false
  #heartbeats = 0

  constructor(
    private readonly url: string,
    private readonly user: RelayUser,
  ) {
    this.#connect()
  }

  publish(event: NostrEvent): void {
    this.#send('EVENT', event)
  }

  /** For when the page comes back to the front, or the network does. */
  wake(): void {
    const isOpen = this.#socket?.readyState === WebSocket.OPEN
    if (isOpen && this.#answersRequests) this.#beat()
    // With a relay that has answered nothing yet, there is no other way to tell that the socket lives.
    else if (isOpen || !this.#socket) this.#connect()
  }

  close(): void {
    for (const timer of Object.values(this.#timers)) clearTimeout(timer)
    if (this.#socket) Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close()
    this.#socket = undefined
  }

  #connect(): void {
    this.close()
    this.#isCaughtUp = false
    this.failures++
    try {
      this.#socket = new WebSocket(this.url)
    } catch {
      // A bad URL, or ws: on an https page.
      this.#after('connection', 0, () => this.#retry())
      return
    }
    this.#after('connection', OPEN_TIMEOUT, () => this.#retry())
    this.#socket.onclose = () => this.#retry()
    this.#socket.onmessage = ({ data }) => this.#receive(parseMessage(data))
    this.#socket.onopen = () => {
      clearTimeout(this.#timers.connection)
      this.failures = 0
      this.opens++
      this.#begin()
    }
  }

  #begin(): void {
    this.#subscribe()
    this.#beat()
    this.#after('catch-up', CATCH_UP_TIMEOUT, () => this.#caughtUp())
    this.user.onOpen(this)
    this.user.onChange()
  }

  #retry(): void {
    this.close()
    this.#after('connection', Math.min(250 * 2 ** this.failures, MAX_RETRY_DELAY), () => this.#connect())
    this.user.onChange()
  }

  // With no "since" or "limit": the client key is new, so all that was ever sent to it is wanted.
  #subscribe(): void {
    this.#send('REQ', SUBSCRIPTION, { kinds: [MESSAGE_KIND], '#p': [this.user.pubkey] })
  }

  /**
   * Asks for the client's own requests, which also shows whether the relay keeps messages. The id is new each time,
   * since nostr-rs-relay ignores a repeat. It is closed once answered, or khatru would count it as a listener.
   */
  #beat(): void {
    this.#send('REQ', `beat${++this.#heartbeats}`, {
      kinds: [MESSAGE_KIND],
      authors: [this.user.pubkey],
      limit: 1,
    })
    if (this.#answersRequests) this.#after('connection', ANSWER_TIMEOUT, () => this.#retry())
    this.#after('heartbeat', HEARTBEAT, () => this.#beat())
  }

  #caughtUp(): void {
    if (this.#isCaughtUp) return
    this.#isCaughtUp = true
    this.user.onCaughtUp(this)
  }

  #receive([type, first, second, third]: unknown[]): void {
    clearTimeout(this.#timers.connection)
    if (type === 'EVENT') this.user.onEvent(second, !this.#isCaughtUp)
    else if (type === 'AUTH') this.#authenticate(String(first).slice(0, 500))
    else if (type === 'CLOSED' && first === SUBSCRIPTION)
      this.#after('subscription', 2000, () => this.#subscribe())
    else if (type === 'EOSE' && first !== SUBSCRIPTION) {
      this.#send('CLOSE', first)
      this.#answersRequests = true
      this.#caughtUp()
    } else if (type === 'OK' && first === this.#authId) {
      if (second === true) this.#begin()
    } else if (type === 'OK') {
      const reason = String(third ?? '')
      this.verdict = {
        id: String(first),
        accepted: second === true || reason.startsWith('duplicate:'),
        reason,
      }
      this.user.onChange()
    }
  }

  #authenticate(challenge: string): void {
    const tags = [
      ['relay', this.url],
      ['challenge', challenge],
    ]
    const event = this.user.sign({ kind: 22242, tags, content: '' })
    this.#authId = event.id
    this.#send('AUTH', event)
  }

  #send(...message: unknown[]): void {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message))
  }

  #after(name: string, delay: number, action: () => void): void {
    clearTimeout(this.#timers[name])
    this.#timers[name] = setTimeout(action, delay)
  }
}

function parseMessage(data: unknown): unknown[] {
  try {
    const message = String(data).length <= MAX_MESSAGE && JSON.parse(String(data))
    return Array.isArray(message) ? message : []
  } catch {
    return []
  }
}
