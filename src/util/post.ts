// The one way in which the service posts to an address that the operator gave it.

import * as http from 'node:http'
import * as https from 'node:https'
import { unescape as percentDecode } from 'node:querystring'
import { causeOf } from './errors.js'
import { USER_AGENT } from './version.js'

const MAX_BODY_BYTES = 64 * 1024
const KEEP_ALIVE = { keepAlive: true, timeout: 1000 }
const AGENTS = new Map([http, https].map((library) => [library, new library.Agent(KEEP_ALIVE)]))

export interface Post {
  url: string
  headers: Record<string, string>
  body: string
}

export interface PostAnswer {
  status: number
  headers: http.IncomingHttpHeaders
  /** Undefined if it is over 64 KiB, or did not arrive whole and in time. */
  body: Buffer | undefined
}

/** Rejects if no answer begins within `timeout` milliseconds. It follows no redirect. */
export function post(message: Post, timeout: number): Promise<PostAnswer> {
  const { protocol, hostname, port, pathname, search, username, password } = new URL(message.url)
  const library = protocol === 'https:' ? https : http
  const began = performance.now()
  return new Promise((resolve, reject) => {
    let isAnswered = false
    const request = library.request({
      method: 'POST',
      hostname: hostname.replace(/^\[|\]$/g, ''),
      port,
      path: pathname + search,
      // Node's own decoding throws at a bare %.
      auth: username || password ? percentDecode(`${username}:${password}`) : undefined,
      headers: { ...message.headers, 'user-agent': USER_AGENT },
      agent: AGENTS.get(library),
    })
    const timer = setTimeout(() => request.destroy(new Error('no answer in time')), timeout).unref()
    request
      .on('response', (answer) => {
        isAnswered = true
        const { statusCode: status = 500, headers } = answer
        const chunks: Buffer[] = []
        let size = 0
        answer
          .on('error', () => {})
          .on('data', (chunk: Buffer) => {
            size += chunk.length
            if (size > MAX_BODY_BYTES) request.destroy()
            else chunks.push(chunk)
          })
          .on('close', () => {
            const isWhole = answer.complete && size <= MAX_BODY_BYTES
            resolve({ status, headers, body: isWhole ? Buffer.concat(chunks) : undefined })
          })
      })
      .on('error', (error) => {
        if (isAnswered) return
        // The other side closed an idle connection just as it was used again.
        if (request.reusedSocket && causeOf(error) === 'ECONNRESET')
          resolve(post(message, timeout - (performance.now() - began)))
        else reject(error)
      })
      .on('close', () => {
        clearTimeout(timer)
        // An answer of 101 ends with no other event.
        if (!isAnswered) reject(new Error('it closed the connection with no usable answer'))
      })
      .end(message.body)
  })
}
