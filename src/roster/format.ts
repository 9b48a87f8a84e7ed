// A stored roster is JSON Lines: a header, then a line for each key. So it can be read and written in slices,
// and a large one never holds up other requests. An export is one JSON document. docs/reference/storage.md has both.

import { setImmediate as nextTurn } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { isObject, parseJsonObject, quote, toAsciiJson } from '../util/text.js'
import { type Entry, LIMITS, NO_ROSTER, type Roster } from './roster.js'
import { ENTRY, EXPORT, HEADER, MEMBER, type Shape, wrongField } from './shapes.js'

/** Each version only adds fields, so one reader opens them all. */
const VERSION = 4
const SLICE = 100

/** Each entry's line. A change then writes, and another replica parses, only the lines that differ. */
const LINES = new WeakMap<Entry, Buffer>()
const PUBKEY_AT = '{"pubkey":"'.length

type Header = Omit<
  Roster,
  'keys' | 'usernames' | 'restrictions' | 'recovery_links' | 'lineage' | 'pending'
> & {
  pending?: Roster['pending'] | undefined
  /** The stored name of the lineage. */
  history: Roster['lineage']
  recovery_links?: Roster['recovery_links'] | undefined
  restrictions?: [string, readonly string[]][] | undefined
  version: number
  usernames: [string, string][]
  key_count: number
}
type Export = Pick<Header, 'id' | 'usernames' | 'restrictions'> & { keys: unknown[]; over_limits?: true }

const pairsIfAny = (map: Roster['restrictions']): Header['restrictions'] =>
  map.size > 0 ? [...map] : undefined

export async function formatRoster(roster: Roster): Promise<Buffer> {
  const { id, revision, lineage, keys, usernames, restrictions, recovery_links, pending, ...rest } = roster
  const header: Header = {
    version: VERSION,
    id,
    revision,
    history: lineage,
    ...rest,
    recovery_links: recovery_links.length > 0 ? recovery_links : undefined,
    key_count: keys.size,
    usernames: [...usernames],
    restrictions: pairsIfAny(restrictions),
    pending: pending.length > 0 ? pending : undefined,
  }
  const toLine = (value: object): Buffer => Buffer.from(`${JSON.stringify(value)}\n`)
  const lines = [toLine(header)]
  for (const entry of keys.values()) {
    const line = LINES.get(entry) ?? toLine(entry)
    LINES.set(entry, line)
    if (lines.push(line) % (5 * SLICE) === 0) await nextTurn()
  }
  return Buffer.concat(lines)
}

/** Throws an error that says what is wrong. Entries that `earlier` has in the same form are taken from it. */
export async function parseRoster(bytes: Buffer, earlier = NO_ROSTER): Promise<Roster> {
  const [first, ...lines] = linesOf(bytes)
  const {
    version: _,
    key_count,
    history,
    usernames,
    restrictions: pairs,
    recovery_links = [],
    pending = [],
    ...rest
  } = readStart<Header>(parseJsonObject(first?.toString()), HEADER)
  if (lines.length !== key_count) throw new Error(`it has ${lines.length} of its ${key_count} keys`)
  const keys = await readEntries(lines, (line, place) => {
    const known = earlier.keys.get(line.toString('latin1', PUBKEY_AT, PUBKEY_AT + 64))
    if (known && LINES.get(known)?.equals(line)) return known
    const entry = fitting<Entry>(parseJsonObject(line.toString()), ENTRY, place)
    // A copy, since a part of the bytes would keep all of them in memory.
    if (line.at(-1) === 0x0a) LINES.set(entry, Buffer.from(line))
    return entry
  })
  // An unchanged map keeps its identity, since a new one makes every key's access be compared.
  const restrictions = isDeepStrictEqual(pairs, pairsIfAny(earlier.restrictions))
    ? earlier.restrictions
    : new Map(pairs)
  return {
    ...rest,
    lineage: history,
    usernames: new Map(usernames),
    keys,
    restrictions,
    recovery_links,
    pending,
  }
}

/** Without links and invitations, which an import must not bring back. */
export function formatExport({ id, keys, usernames, restrictions }: Roster): string {
  return toAsciiJson({
    version: VERSION,
    id,
    over_limits: limitPassedBy(keys) ? true : undefined,
    keys: [...keys.values()],
    usernames: [...usernames],
    restrictions: pairsIfAny(restrictions),
  })
}

/** Reads an export, or a file that the service has stored or set aside. */
export async function parseExport(text: string): Promise<Roster> {
  const lines = text.split('\n').filter((line) => line.trim())
  const [header, ...entries] = parseJsonObject(lines[0])?.key_count === undefined ? [] : lines
  const stored = header && (await parseRoster(Buffer.from([header, ...entries].join('\n'))))
  const file = stored || readStart<Export>(parseJsonObject(lines.join('\n')), EXPORT)
  const keys = await readEntries([...file.keys.values()], (entry, place) => fitting(entry, ENTRY, place))
  const passed = stored || 'over_limits' in file ? undefined : limitPassedBy(keys)
  if (passed)
    throw new Error(
      `it has over ${passed}, which is the limit. If release 0.4 or earlier exported it so, add "over_limits": true beside its "version"`,
    )
  const usernames = new Map([...file.usernames].map(([name, pubkey]) => [name.toLowerCase(), pubkey]))
  for (const { pubkey, member } of keys.values()) {
    const name = member?.username?.toLowerCase()
    if (name && (usernames.get(name) ?? pubkey) !== pubkey)
      throw new Error(`two keys have the user name ${name}`)
    if (name) usernames.set(name, pubkey)
  }
  return { ...NO_ROSTER, id: file.id, keys, usernames, restrictions: new Map(file.restrictions) }
}

/**
 * Earlier releases imported more than the limits allow. An export of such a roster says so, and is taken again.
 * A key with a block or a passkey has always been able to become a member past the limit.
 */
function limitPassedBy(keys: Roster['keys']): string | undefined {
  const entries = [...keys.values()]
  const members = entries.filter(({ member, blocked, passkeys }) => member && !blocked && !passkeys?.length)
  if (members.length > LIMITS.members) return `${LIMITS.members} members`
  const tokens = entries.reduce((sum, entry) => sum + (entry.tokens?.length ?? 0), 0)
  return tokens > LIMITS.tokens ? `${LIMITS.tokens} personal tokens` : undefined
}

function* linesOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; ) {
    const end = bytes.indexOf('\n', at) + 1 || bytes.length
    yield bytes.subarray(at, end)
    at = end
  }
}

function readStart<Start>(value: Record<string, unknown> | undefined, shape: Shape): Start {
  if (!value) throw new Error('it is not whole JSON')
  if (typeof value.version === 'number' && (value.version < 1 || value.version > VERSION))
    throw new Error(`its format version is not 1 to ${VERSION}, so a later release may have written it`)
  return fitting(value, shape, 'its')
}

async function readEntries<Item>(
  items: Item[],
  read: (item: Item, place: string) => Entry,
): Promise<Map<string, Entry>> {
  const keys = new Map<string, Entry>()
  for (const item of items) {
    const place = `in key number ${keys.size + 1}, the`
    const entry = read(item, place)
    if (keys.has(entry.pubkey)) throw new Error(`${place} pubkey is that of an earlier one`)
    if (keys.set(entry.pubkey, entry).size % SLICE === 0) await nextTurn()
  }
  return keys
}

function fitting<Value>(value: unknown, shape: Shape, place: string): Value {
  const field = wrongField(value, shape)
  if (field === undefined) return value as Value
  const inner =
    field === 'member' && isObject(value) && isObject(value.member) && wrongField(value.member, MEMBER)
  throw new Error(`${place} field ${quote((inner || field).slice(0, 20))} is missing, unknown or not valid`)
}
