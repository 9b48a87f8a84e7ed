// One WebSocket to one relay (NIP-01), shared by all questions. A relay is not trusted with our time or memory.

import type { IncomingMessage } from 'node:http'
import type { WebSocket } from 'ws'
import { causeOf } from '../../util/errors.js'
import { inTheirWords } from '../../util/text.js'
import { USER_AGENT } from '../../util/version.js'

const MAX_MESSAGES = 200
const IDLE_TTL_MS = 600_000

export interface RelayAnswer {
  /** Whatever it sent as events. Nothing about them has been checked. */
  events: unknown[]
  /** Why the answer is not whole. */
  fault?: string | undefined
}

interface Budget {
  messages: number
  bytes: number
  maxBytes: number
}

interface Question extends Budget {
  request: string
  events: unknown[]
  finish(fault?: string): void
}

const newBudget = (maxBytes: number): Budget => ({ messages: 0, bytes: 0, maxBytes })

/** Gives a fault once the budget is spent. */
function charge(budget: Budget, data: Buffer): string | undefined {
  budget.bytes += data.length
  if (budget.bytes > budget.maxBytes) return tooLarge(budget.maxBytes)
  return ++budget.messages > MAX_MESSAGES ? `sent over ${MAX_MESSAGES} messages` : undefined
}

export class RelayConnection {
  /** Why it closed. Undefined while it can be used. */
  fault: string | undefined
  hasAnswered = false
  readonly #socket: WebSocket
  readonly #questions = new Map<string, Question>()
  readonly #idle = setTimeout(() => this.close('was idle'), IDLE_TTL_MS).unref()
  /** For whatever belongs to no open question. */
  #unasked = newBudget(MAX_ANSWER_BYTES)
  #asked = 0
  #received = 0
  #notice = ''

  /** Follows no redirect. */
  constructor(url: string, Socket: typeof WebSocket) {
    const options = { maxPayload: MAX_ANSWER_BYTES, perMessageDeflate: false, autoPong: false }
    this.#socket = new Socket(url, { ...options, headers: { 'user-agent': USER_AGENT } })
      .on('open', () => {
        for (const { request } of this.#questions.values()) this.#socket.send(request)
      })
      .on('message', (data: Buffer) => this.#receive(data))
      .on('ping', (data) => this.#allowUnasked(data) && this.#socket.pong(data))
      .on('pong', (data) => this.#allowUnasked(data))
      .on('unexpected-response', (_request, response) => this.#refused(response))
      .on('close', (_code, reason) =>
        this.close(`closed the connection${inTheirWords(String(reason) || this.#notice)}`),
      )
      .on('error', (error) => {
        const cause = causeOf(error)
        this.close(
          cause === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH'
            ? tooLarge(MAX_ANSWER_BYTES)
            : `cannot be reached (${cause})`,
        )
      })
  }

  /** Never rejects. Each question has an id of its own, since some relays ignore a repeated one. */
  ask(filters: object[], maxBytes: number): Promise<RelayAnswer> {
    const id = String(++this.#asked)
    const request = JSON.stringify(['REQ', id, ...filters])
    const receivedBefore = this.#received
    this.#unasked = newBudget(MAX_ANSWER_BYTES)
    this.#notice = ''
    this.#idle.refresh()
    return new Promise((resolve) => {
      const events: unknown[] = []
      const timer = setTimeout(() => {
        // A connection that was cut can look open.
        if (this.#received === receivedBefore) this.close(TOO_SLOW)
        else finish(TOO_SLOW + inTheirWords(this.#notice))
      }, READ_TIMEOUT)
      const finish = (fault?: string): void => {
        clearTimeout(timer)
        this.#questions.delete(id)
        this.#send(JSON.stringify(['CLOSE', id]))
        resolve({ events, fault })
      }
      this.#questions.set(id, { ...newBudget(maxBytes), request, events, finish })
      this.#send(request)
    })
  }

  close(fault: string): void {
    if (this.fault) return
    this.fault = fault
    clearTimeout(this.#idle)
    this.#socket.removeAllListeners('message').terminate()
    for (const { finish } of this.#questions.values()) finish(fault)
  }

  #send(message: string): void {
    if (this.#socket.readyState === this.#socket.OPEN) this.#socket.send(message)
  }

  #receive(data: Buffer): void {
    this.#received++
    const [type, subject, detail] = parseMessage(data)
    const text = (value: unknown): string => (typeof value === 'string' ? value.slice(0, 300) : '')
    if (type === 'NOTICE') this.#notice = text(subject)
    const question = type === 'NOTICE' ? undefined : this.#questions.get(text(subject))
    if (!question) return void this.#allowUnasked(data)
    const fault = charge(question, data)
    if (fault) question.finish(fault)
    else if (type === 'EVENT') question.events.push(detail)
    else if (type === 'CLOSED') question.finish(`refused to answer${inTheirWords(text(detail))}`)
    else if (type === 'EOSE') {
      this.hasAnswered = true
      question.finish()
    }
  }

  #allowUnasked(data: Buffer): boolean {
    const fault = charge(this.#unasked, data)
    if (fault) this.close(fault)
    return !fault
  }

  #refused(response: IncomingMessage): void {
    const close = (body = ''): void =>
      this.close(
        `cannot be reached (Unexpected server response: ${response.statusCode})${inTheirWords(String(body))}`,
      )
    response
      .once('data', close)
      .once('end', close)
      .on('error', () => close())
  }
}

function parseMessage(data: Buffer): unknown[] {
  try {
    const message: unknown = JSON.parse(String(data))
    return Array.isArray(message) ? message : []
  } catch {
    return []
  }
}

// What every read from a relay or a host has in common.

export const READ_TIMEOUT = 10_000
export const MAX_ANSWER_BYTES = 8 * 2 ** 20
export const TOO_SLOW = `did not finish within ${READ_TIMEOUT / 1000} s`

/** Bot filters refuse a caller that has none. */

export function tooLarge(maxBytes: number): string {
  return `sent over ${maxBytes / 1024} KiB`
}
