import * as nip04 from 'nostr-tools/nip04'
import * as nip44 from 'nostr-tools/nip44'
import {
  type EventTemplate,
  finalizeEvent,
  getPublicKey,
  type NostrEvent,
  verifyEvent,
} from 'nostr-tools/pure'
import { hexToBytes } from 'nostr-tools/utils'

export const MESSAGE_KIND = 24133

/** A field that is absent, null or empty is "": signers send all three. */
export interface Reply {
  from: string
  id: string
  result: string
  error: string
}

const asText = (value: unknown): string =>
  typeof value === 'string' ? value : value ? JSON.stringify(value) : ''

/** Seals requests and opens replies with the client's key. */
export class Envelopes {
  readonly #key: Uint8Array
  readonly pubkey: string
  constructor(
    clientKey: string,
    /** In seconds. Not the device's clock: relays and signers drop messages that are minutes off. */
    private readonly now: () => number,
  ) {
    this.#key = hexToBytes(clientKey)
    this.pubkey = getPublicKey(this.#key)
  }

  sign(draft: Omit<EventTemplate, 'created_at'>): NostrEvent {
    return finalizeEvent({ ...draft, created_at: this.now() }, this.#key)
  }

  seal(to: string, request: { id: string; method: string; params: string[] }): NostrEvent {
    const content = nip44.encrypt(JSON.stringify(request), nip44.getConversationKey(this.#key, to))
    return this.sign({ kind: MESSAGE_KIND, tags: [['p', to]], content })
  }

  /** Undefined for anything but a signed message to this client. */
  open(value: unknown): Reply | undefined {
    try {
      const event = value as NostrEvent
      if (event.kind !== MESSAGE_KIND || event.pubkey === this.pubkey || !verifyEvent(event)) return undefined
      // Older signers answer with NIP-04.
      const text = event.content.includes('?iv=')
        ? nip04.decrypt(this.#key, event.pubkey, event.content)
        : nip44.decrypt(event.content, nip44.getConversationKey(this.#key, event.pubkey))
      const { id, result, error } = JSON.parse(text)
      return { from: event.pubkey, id: asText(id), result: asText(result), error: asText(error) }
    } catch {
      return undefined
    }
  }
}
