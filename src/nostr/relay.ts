// One question to one relay (NIP-01). A relay is not trusted with our time or our memory.
import { causeOf } from '../errors.js'
import { quote } from '../text.js'

export const READ_TIMEOUT = 10_000
const MAX_MESSAGES = 200
const SUBSCRIPTION = 'read'

export interface RelayAnswer {
  /** Whatever it sent as events. Nothing about them has been checked. */
  events: unknown[]
  /** Why the answer is not whole. */
  fault?: string | undefined
}

export function tooLarge(maxBytes: number): string {
  return `sent over ${maxBytes / 1024} KiB`
}

export const TOO_SLOW = `did not finish within ${READ_TIMEOUT / 1000} s`

/** Never rejects, and follows no redirect. */
export async function askRelay(url: string, filter: object, maxBytes: number): Promise<RelayAnswer> {
  // Loaded only when it is wanted, since it costs memory.
  const { WebSocket } = await import('ws')
  const socket = new WebSocket(url, { maxPayload: maxBytes, perMessageDeflate: false, autoPong: false })
  const events: unknown[] = []
  let [messages, bytes] = [0, 0]
  let timer: NodeJS.Timeout | undefined

  const fault = await new Promise<string | undefined>((end) => {
    function isWithinLimits(data: Buffer): boolean {
      bytes += data.length
      if (++messages > MAX_MESSAGES) end(`sent over ${MAX_MESSAGES} messages`)
      if (bytes > maxBytes) end(tooLarge(maxBytes))
      return messages <= MAX_MESSAGES && bytes <= maxBytes
    }
    timer = setTimeout(end, READ_TIMEOUT, TOO_SLOW)
    socket.on('open', () => socket.send(JSON.stringify(['REQ', SUBSCRIPTION, filter])))
    socket.on('close', () => end('closed the connection'))
    socket.on('error', (error) => {
      const cause = causeOf(error)
      end(cause === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' ? tooLarge(maxBytes) : `cannot be reached (${cause})`)
    })
    socket.on('ping', (data) => isWithinLimits(data) && socket.pong(data))
    socket.on('pong', isWithinLimits)
    socket.on('message', (data: Buffer) => {
      const [type, , detail] = isWithinLimits(data) ? parseMessage(data) : []
      if (type === 'EVENT') events.push(detail)
      if (type === 'EOSE') end(undefined)
      if (type === 'CLOSED') end(`refused to answer: ${quote(typeof detail === 'string' ? detail : '')}`)
    })
  })
  clearTimeout(timer)
  socket.removeAllListeners('message').terminate()
  return { events, fault }
}

function parseMessage(data: Buffer): unknown[] {
  try {
    const message: unknown = JSON.parse(String(data))
    return Array.isArray(message) ? message : []
  } catch {
    return []
  }
}
