// A stored roster is JSON Lines: a header, then a line for each key. So it can be read and written in slices,
// and a large one never holds up other requests. An export is one JSON document. docs/storage.md has both.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { parseJsonObject, quote } from '../text.js'
import { type Entry, NO_ROSTER, type Roster } from './roster.js'
import { ENTRY, EXPORT, HEADER, type Shape, wrongField } from './shapes.js'

const FORMAT_VERSION = 1
const SLICE = 100

type Header = Omit<Roster, 'keys' | 'usernames'> & {
  version: number
  usernames: [string, string][]
  key_count: number
}
type Export = Pick<Header, 'id' | 'usernames'> & { keys: unknown[] }

export async function formatRoster({ keys, usernames, ...rest }: Roster): Promise<Buffer> {
  const header: Header = { version: FORMAT_VERSION, ...rest, key_count: keys.size, usernames: [...usernames] }
  const lines = [header, ...keys.values()]
  const slices: Buffer[] = []
  for (let at = 0; at < lines.length; at += SLICE) {
    slices.push(
      Buffer.from(
        lines
          .slice(at, at + SLICE)
          .map((line) => `${JSON.stringify(line)}\n`)
          .join(''),
      ),
    )
    await nextTurn()
  }
  return Buffer.concat(slices)
}

/** Throws an error that says what is wrong. */
export async function parseRoster(bytes: Buffer): Promise<Roster> {
  const [first, ...lines] = linesOf(bytes)
  const { version: _, key_count, usernames, ...rest } = readStart<Header>(first?.toString(), HEADER)
  if (lines.length !== key_count) throw new Error(`it has ${lines.length} of its ${key_count} keys`)
  return {
    ...rest,
    usernames: new Map(usernames),
    keys: await readEntries(lines, (line) => parseJsonObject(line.toString())),
  }
}

/** Without links and invitations, which an import must not bring back. */
export function formatExport({ id, keys, usernames }: Roster): string {
  return JSON.stringify(
    { version: FORMAT_VERSION, id, keys: [...keys.values()], usernames: [...usernames] },
    null,
    2,
  )
}

export async function parseExport(text: string): Promise<Roster> {
  const file = readStart<Export>(text, EXPORT)
  const keys = await readEntries(file.keys, (entry) => entry)
  const usernames = new Map(file.usernames.map(([name, pubkey]) => [name.toLowerCase(), pubkey]))
  for (const { pubkey, member } of keys.values()) {
    const name = member?.username?.toLowerCase()
    if (name && (usernames.get(name) ?? pubkey) !== pubkey)
      throw new Error(`two keys have the user name ${name}`)
    if (name) usernames.set(name, pubkey)
  }
  return { ...NO_ROSTER, id: file.id, keys, usernames }
}

function* linesOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; ) {
    const end = bytes.indexOf('\n', at) + 1 || bytes.length
    yield bytes.subarray(at, end)
    at = end
  }
}

function readStart<Start>(text: string | undefined, shape: Shape): Start {
  const value = parseJsonObject(text)
  if (!value) throw new Error('it is not whole JSON')
  if (value.version !== FORMAT_VERSION)
    throw new Error(`its format version is not ${FORMAT_VERSION}, so a later release may have written it`)
  return fitting(value, shape, 'its')
}

async function readEntries<Item>(items: Item[], read: (item: Item) => unknown): Promise<Map<string, Entry>> {
  const keys = new Map<string, Entry>()
  for (const item of items) {
    const place = `in key number ${keys.size + 1}, the`
    const entry = fitting<Entry>(read(item), ENTRY, place)
    if (keys.has(entry.pubkey)) throw new Error(`${place} pubkey is that of an earlier one`)
    if (keys.set(entry.pubkey, entry).size % SLICE === 0) await nextTurn()
  }
  return keys
}

function fitting<Value>(value: unknown, shape: Shape, place: string): Value {
  const field = wrongField(value, shape)
  if (field === undefined) return value as Value
  throw new Error(`${place} field ${quote(field.slice(0, 20))} is missing, unknown or not valid`)
}
