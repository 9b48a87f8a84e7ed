// Reads a list once, from one relay or host.
import { toSeconds } from '../../clock.js'
import { causeOf } from '../../errors.js'
import { sha256Hex, tagValues } from '../../nostr/event.js'
import { type ReaderParts, readNewest, type Version } from '../../nostr/newest-event.js'
import { type EventAddress, parseKey } from '../../nostr/nip19.js'
import { READ_TIMEOUT, TOO_SLOW, tooLarge } from '../../nostr/relay.js'
import { decodeText, isObject, parseJsonObject } from '../../text.js'

const MAX_MEMBERS = 50_000
const MAX_BYTES = 8 * 2 ** 20

export interface Edition extends Version {
  members: string[]
}

/** It can have both: a relay may send a forgery beside the true list. */
export interface Reading {
  edition?: Edition
  fault?: string | undefined
}

export async function readFromRelay(
  parts: ReaderParts,
  relay: string,
  address: EventAddress,
): Promise<Reading> {
  const { event, fault } = await readNewest(parts, relay, address, MAX_BYTES)
  if (!event) return { fault: fault ?? 'does not have this list' }
  return { fault, ...editionOf(event, keysIn(tagValues(event, 'p'))) }
}

/** A NIP-05 file has no date or signature. So it is dated by this reading, and always after `current`. */
export async function readFromHost(
  { clock }: ReaderParts,
  url: string,
  current: Version | undefined,
): Promise<Reading> {
  let body: Buffer
  try {
    body = await download(url)
  } catch (error) {
    const { name, cause, message } = error as Error
    if (name === 'TimeoutError') return { fault: TOO_SLOW }
    return { fault: cause ? `cannot be reached (${causeOf(cause)})` : message }
  }
  const names = parseJsonObject(decodeText(body))?.names
  if (!isObject(names)) return { fault: 'sent no JSON object with "names"' }
  const members = keysIn(Object.values(names)).sort()
  if (members.length === 0 && Object.keys(names).length > 0)
    return { fault: 'sent "names" with no key in it' }
  const created_at = Math.max(toSeconds(clock()), (current?.created_at ?? 0) + 1)
  return editionOf({ id: sha256Hex(Buffer.from(members.join())), created_at }, members)
}

async function download(url: string): Promise<Buffer> {
  // NIP-05 forbids following a redirect.
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(READ_TIMEOUT) })
  const { status, body } = response
  if (status !== 200) {
    await body?.cancel()
    throw new Error(
      `answered ${status}${response.headers.has('location') ? ', and a redirect is not followed' : ''}`,
    )
  }
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body ?? []) {
    size += chunk.length
    if (size > MAX_BYTES) throw new Error(tooLarge(MAX_BYTES))
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** Real lists have stray entries, which must not spoil the rest. */
function keysIn(entries: unknown[]): string[] {
  return [
    ...new Set(entries.flatMap((entry) => (typeof entry === 'string' && parseKey(entry, 'npub')) || [])),
  ]
}

function editionOf({ id, created_at }: Version, members: string[]): Reading {
  if (members.length > MAX_MEMBERS) return { fault: `sent a list of over ${MAX_MEMBERS} members` }
  return { edition: { id, created_at, members } }
}
