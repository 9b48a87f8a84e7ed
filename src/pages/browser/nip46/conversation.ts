import type { NostrEvent } from 'nostr-tools/pure'
import { bytesToHex } from 'nostr-tools/utils'
import type { Words } from '../../../util/sentence.js'
import { joined, t } from '../../../util/sentence.js'
import { Problem } from '../problem.js'
import { save } from '../saved.js'
import { Channel, type Request, type Trouble } from './channel.js'
import { Envelopes, type Reply } from './envelopes.js'
import type { Call, Method, Pairing } from './pairing.js'

const PATIENCE = 600_000
/** A second instance of the signer may still approve what the first refused. */
const REFUSAL_DELAY = 1000
/** Time for a reply that is on its way, before a gap is taken to have swallowed it. */
const GAP_DELAY = 4000
const MAX_IDS = 100
const PROBE = 'probe-'
const WITNESS = 'witness-'

const TROUBLES: Record<NonNullable<Trouble>, Words> = {
  unreachable: t("Your signer's relay could not be reached. Check your connection. This page keeps trying."),
  offline: t('Your signer app did not answer. Open it, and check that it is online. This page keeps trying.'),
  rejected: t(
    "Your signer's relay does not take this page's messages. Choose another relay in your signer app.",
  ),
}

export interface Listener {
  /** Something is wrong, or is no longer. The conversation goes on either way. */
  onProblem(problem: Problem | undefined): void
  /** The signer is asking its user, perhaps on a page of its own. */
  onWaiting(status: Words, approvalUrl?: string): void
}

export const randomHex = (bytes: number): string => bytesToHex(crypto.getRandomValues(new Uint8Array(bytes)))

/** NIP-46 requests and their replies. The first good reply wins, and a repeat changes nothing. */
export class Conversation {
  readonly envelopes: Envelopes
  readonly #channel: Channel
  #finish: ((result: string) => void) | undefined
  #timers: number[] = []
  #request: Request | undefined
  /** After a reload, a reply can come before the page is waiting for it again. */
  #early: Reply | undefined

  constructor(
    readonly pairing: Pairing,
    now: () => number,
    private readonly listener: Listener,
  ) {
    this.envelopes = new Envelopes(pairing.clientKey, now)
    const user = {
      onReply: (reply: Reply) => this.#receive(reply),
      // The question that follows "connect" troubles nobody, so it need not wait.
      onGap: () => this.#after(pairing.call?.method === 'connect' ? 0 : GAP_DELAY, () => this.#askAgain()),
      onTrouble: (trouble: Trouble) => listener.onProblem(trouble && new Problem(TROUBLES[trouble])),
    }
    this.#channel = new Channel(pairing.relays, this.envelopes, user, Boolean(pairing.call))
  }

  /** Waits for a signer to answer the code with its secret, and gives that signer's key. */
  awaitSigner(): Promise<string> {
    return this.#awaitResult()
  }

  /** With `mayResume`, it carries on with the same request from before a reload, if there is one. */
  call(method: Method, params: string[], mayResume = true): Promise<string> {
    const { pairing } = this
    const earlier = mayResume && pairing.call?.method === method ? pairing.call : undefined
    const call = earlier ?? { method, params, ids: [randomHex(8)] }
    pairing.call = call
    const [id = ''] = call.ids
    const result = this.#awaitResult()
    // Asking for the key troubles nobody. Its answer shows that the signer was there for the request behind it.
    const witness = (): NostrEvent[] =>
      method === 'sign_event' ? [this.#seal(WITNESS + randomHex(4), 'get_public_key', [])] : []
    this.#request = {
      isHeard: Boolean(call.isHeard),
      isResumed: Boolean(earlier),
      seal: () => [...witness(), this.#seal(id, method, call.params)],
    }
    this.#channel.deliver(this.#request)
    // Its reply may have been lost, and some signers answer each id only once.
    if (method === 'get_public_key')
      for (const delay of [4000, 12_000]) this.#after(delay, () => this.#askAgain())
    if (earlier && this.#early) this.#receive(this.#early)
    return result
  }

  /** Tells the signer that the pairing is over. Amber would otherwise keep a subscription for it. */
  close(isOver: boolean): Promise<void> {
    this.#stopWaiting()
    return this.#channel.close(
      isOver && this.pairing.signer ? this.#seal(randomHex(8), 'logout', []) : undefined,
    )
  }

  #awaitResult(): Promise<string> {
    this.#stopWaiting()
    save({ pairing: this.pairing })
    return new Promise((resolve, reject) => {
      this.#finish = resolve
      this.#after(PATIENCE, () => {
        this.#stopWaiting()
        save(undefined)
        reject(
          new Problem(
            t('Your signer app did not answer. Check that it is open and online, then try again.'),
            'again',
          ),
        )
      })
    })
  }

  #stopWaiting(): void {
    this.#finish = undefined
    for (const timer of this.#timers.splice(0)) clearTimeout(timer)
    this.#channel.deliver(undefined)
  }

  #receive(reply: Reply): void {
    const { from, id, result, error } = reply
    const { signer, secret, call } = this.pairing
    if (!this.#finish) {
      if (from === signer && call?.ids.includes(id)) this.#early = reply
      return
    }
    // Anyone who watches the relay sees the client's key, but not the secret. So "ack" will not do.
    if (!signer && result === secret) this.#succeed(from)
    if (from !== signer) return
    if (this.#request?.isHeard === false && call && (id.startsWith(WITNESS) || result === 'auth_url')) {
      this.#request.isHeard = call.isHeard = true
      save({ pairing: this.pairing })
    }
    if (!call?.ids.includes(id)) return
    if (result === 'auth_url') this.#offerApprovalPage(error)
    else if (result && !error) this.#succeed(result)
    else if (error && !id.startsWith(PROBE)) this.#refused(call, error)
  }

  #offerApprovalPage(address: string): void {
    const host = /^https:\/\/([\w.:-]{1,100})([/?#]\S{0,2000})?$/.exec(address)?.[1]
    if (host)
      this.listener.onWaiting(
        t('Your signer asks you to approve at {host}. Do that, then come back here.', { host }),
        address,
      )
    else
      this.listener.onProblem(
        new Problem(
          t(
            'Your signer sent an approval link that is not secure, so it is not shown. Approve in the app itself.',
          ),
        ),
      )
  }

  #succeed(result: string): void {
    const finish = this.#finish
    this.pairing.call = undefined
    this.#stopWaiting()
    finish?.(result)
  }

  #refused(call: Call, error: string): void {
    // What a signer may say when it gets the same "connect" twice.
    if (call.method === 'connect' && /already connected/i.test(error)) this.#askAgain()
    this.#after(REFUSAL_DELAY, () => {
      this.#channel.deliver(undefined)
      save(undefined)
      const text = t('Your signer app refused: “{error}”.', { error: error.slice(0, 200) })
      this.listener.onProblem(
        call.method === 'connect'
          ? new Problem(
              joined(
                text,
                t('A bunker link works only once, so get a new one from the app, and paste it here.'),
              ),
              { screen: 'bunker' },
            )
          : new Problem(joined(text, t('Try again, or get a new link from it.')), 'again'),
      )
    })
  }

  /** A secret works once, so "connect" is not sent again. A signer that gives its key has connected. */
  #askAgain(): void {
    const { call } = this.pairing
    if (!call || !this.#finish || call.ids.length >= MAX_IDS) return
    const isProbe = call.method === 'connect'
    const id = (isProbe ? PROBE : '') + randomHex(8)
    call.ids.push(id)
    save({ pairing: this.pairing })
    this.#channel.publish(
      isProbe ? this.#seal(id, 'get_public_key', []) : this.#seal(id, call.method, call.params),
    )
  }

  #seal(id: string, method: Method, params: string[]): NostrEvent {
    return this.envelopes.seal(this.pairing.signer ?? '', { id, method, params })
  }

  #after(delay: number, action: () => void): void {
    this.#timers.push(setTimeout(action, delay))
  }
}
