// The one place where the service calls an address that the operator gave it to notify.

import * as http from 'node:http'
import * as https from 'node:https'
import { USER_AGENT } from '../access/relays/relay-connection.js'
import { causeOf } from '../util/errors.js'
import type { Letter, Outcome } from './notices.js'

const TIME_LIMIT = 10_000
export const LONGEST_RETRY_AFTER = 600_000
const MOST_READ = 16 * 1024
const KEEP_ALIVE = { keepAlive: true, timeout: 1000, maxFreeSockets: 16 }
const AGENTS = new Map([http, https].map((library) => [library, new library.Agent(KEEP_ALIVE)]))

export interface Answered extends Outcome {
  /** In milliseconds. */
  retryAfter?: number
}

/** Never rejects. It follows no redirect, and makes no use of a body. */
export function post({ url, headers, body }: Letter, now: number): Promise<Answered> {
  const library = /^https:/i.test(url) ? https : http
  return new Promise((resolve) => {
    const fail = (reason: string): void => resolve({ outcome: 'failed', reason })
    const request = library.request(url, {
      method: 'POST',
      headers: { ...headers, 'user-agent': USER_AGENT },
      agent: AGENTS.get(library),
    })
    const timer = setTimeout(
      () => request.destroy(new Error(`no answer in ${TIME_LIMIT / 1000} s`)),
      TIME_LIMIT,
    ).unref()
    request
      .on('response', (answer) => {
        resolve({
          ...outcomeOf(answer.statusCode ?? 500),
          retryAfter: waitIn(answer.headers['retry-after'], now),
        })
        let size = 0
        // Read only so that the connection can be used again.
        answer
          .on('error', () => {})
          .on('data', (data) => {
            size += data.length
            if (size > MOST_READ) request.destroy()
          })
      })
      .on('error', (error) => fail(causeOf(error)))
      // An answer of 101 ends with no other event.
      .on('close', () => {
        clearTimeout(timer)
        fail('it closed the connection with no usable answer')
      })
      .end(body)
  })
}

function outcomeOf(status: number): Outcome {
  if (status >= 200 && status < 300) return { outcome: 'delivered', status }
  const mayPass = status < 200 || status >= 500 || status === 408 || status === 429
  return { outcome: mayPass ? 'failed' : 'refused', status, reason: `it answered ${status}` }
}

/** The header holds seconds, or a date. */
function waitIn(retryAfter: string | undefined, now: number): number {
  const wait = /^\d+$/.test(retryAfter ?? '') ? Number(retryAfter) * 1000 : Date.parse(retryAfter ?? '') - now
  return Math.min(Math.max(wait || 0, 0), LONGEST_RETRY_AFTER)
}
