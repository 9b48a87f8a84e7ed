// Reads a NIP-05 file as a list.

import { sha256Hex } from '../../core/nip98/event.js'
import { causeOf } from '../../util/errors.js'
import { decodeText, inTheirWords, isObject, parseJsonObject } from '../../util/text.js'
import { USER_AGENT } from '../../util/version.js'
import type { Version } from '../relays/event-reader.js'
import { MAX_ANSWER_BYTES, READ_TIMEOUT, TOO_SLOW, tooLarge } from '../relays/relay-connection.js'
import { keysIn, type ListReading, withinLimit } from './edition.js'

const NO_NAMES = 'the file has no names. Some hosts answer only "?name=", and cannot serve as a list'

/** The file has no date or signature. So it is dated `now`, in seconds, and always after `current`. */
export async function readFromHost(
  url: string,
  now: number,
  current: Version | undefined,
): Promise<ListReading> {
  let body: Buffer
  try {
    body = await download(url)
  } catch (error) {
    const { name, cause, message } = error as Error
    if (name === 'TimeoutError') return { fault: TOO_SLOW }
    return { fault: cause ? `cannot be reached (${causeOf(cause)})` : message }
  }
  const names = parseJsonObject(decodeText(body))?.names
  if (!isObject(names))
    return { fault: `sent no JSON object with "names"${inTheirWords(body.toString('utf8', 0, 300))}` }
  const members = keysIn(Object.values(names)).sort()
  if (members.length === 0 && Object.keys(names).length > 0)
    return { fault: 'sent "names" with no key in it' }
  return withinLimit({
    id: sha256Hex(Buffer.from(members.join())),
    created_at: Math.max(now, (current?.created_at ?? 0) + 1),
    members,
    why_empty: members.length === 0 ? NO_NAMES : undefined,
  })
}

async function download(url: string): Promise<Buffer> {
  // NIP-05 forbids following a redirect.
  const { status, headers, body } = await fetch(url, {
    redirect: 'manual',
    headers: { 'user-agent': USER_AGENT },
    signal: AbortSignal.timeout(READ_TIMEOUT),
  })
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body ?? []) {
    size += chunk.length
    if (size > MAX_ANSWER_BYTES) throw new Error(tooLarge(MAX_ANSWER_BYTES))
    chunks.push(chunk)
    if (status !== 200) break
  }
  const bytes = Buffer.concat(chunks)
  if (status === 200) return bytes
  const reason = headers.has('location') ? ', and a redirect is not followed' : inTheirWords(String(bytes))
  throw new Error(`answered ${status}${reason}`)
}
