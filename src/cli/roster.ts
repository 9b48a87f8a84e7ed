// These work on Redis and DATA_DIR themselves, so they need no running service.
import { readFile, stat } from 'node:fs/promises'
import { text } from 'node:stream/consumers'
import { isDeepStrictEqual } from 'node:util'
import { loadConfig } from '../config/config.js'
import { causeOf, OperatorError } from '../errors.js'
import { toNpub } from '../nostr/nip19.js'
import { formatExport, parseExport } from '../roster/format.js'
import { RosterKeeper } from '../roster/keeper.js'
import { type Entry, LIMITS, type Roster } from '../roster/roster.js'
import { decodeText } from '../text.js'
import type { Call } from './arguments.js'
import { type Printing, print } from './output.js'
import { openRedis, readRoster } from './read-policy.js'

/** An export is indented, and so larger than what is stored. */
const MAX_FILE = 3 * LIMITS.mebibytes

export async function exportRoster({ environment }: Call): Promise<void> {
  const config = loadConfig(environment)
  const redis = await openRedis(config, console.error)
  const roster = await readRoster(config, redis).finally(() => redis?.close())
  // An empty backup from the wrong folder would be noticed only when it is needed.
  if (!roster.revision)
    throw new OperatorError(
      `There is no roster in ${redis ? 'Redis or ' : ''}${config.dataDir}. Check DATA_DIR and REDIS_URL.`,
    )
  console.log(formatExport(roster))
}

export async function importRoster(call: Printing, path: string): Promise<void> {
  const config = loadConfig(call.environment)
  const imported = await readExport(path).catch((error) => {
    throw new OperatorError(
      `Nothing was imported: FILE is not a roster export that can be read (${causeOf(error)}).`,
    )
  })
  const redis = await openRedis(config, console.error)
  const keeper = new RosterKeeper({
    dataDir: config.dataDir,
    redis: redis?.roster,
    warn: console.error,
    onRead() {},
  })
  let changes: string[] = []
  try {
    await keeper.setDamageAside()
    await keeper.change((before) => {
      changes = [...differences(before, imported)]
      // As a revision, the time is above that of any copy, also on a replica that is stopped.
      return { ...imported, revision: Date.now() }
    })
  } finally {
    redis?.close()
  }
  print(call, { keys: imported.keys.size, changes }, [
    ...changes,
    `Imported. Keys: ${imported.keys.size}. Changes: ${changes.length}.`,
  ])
}

async function readExport(path: string): Promise<Roster> {
  if (path === '-') return parseExport((await text(process.stdin)).replace(/^\ufeff/, ''))
  if ((await stat(path)).size > MAX_FILE * 2 ** 20) throw new Error(`it is over ${MAX_FILE} MiB`)
  return parseExport(decodeText(await readFile(path)) ?? '')
}

function* differences(before: Roster, after: Roster): Generator<string> {
  for (const pubkey of new Set([...before.keys.keys(), ...after.keys.keys()])) {
    const words = [...differencesIn(before.keys.get(pubkey), after.keys.get(pubkey))]
    if (words.length > 0) yield `${toNpub(pubkey)}: ${words.join(', ')}`
  }
  const links = before.passkey_links.length + before.invitations.length
  if (links > 0) yield `Passkey links and invitations that no longer work: ${links}`
}

function* differencesIn(before: Entry | undefined, after: Entry | undefined): Generator<string> {
  const plain = (entry: Entry | undefined): unknown => JSON.parse(JSON.stringify(entry?.member ?? null))
  if (!isDeepStrictEqual(plain(before), plain(after)))
    yield after?.member
      ? `member ${before?.member ? 'changed' : 'added'} (${['user', ...after.member.roles].join(' ')})`
      : 'member removed'
  if (before?.blocked !== after?.blocked) yield after?.blocked ? 'blocked' : 'unblocked'
  const [had, has] = [before, after].map((entry) => entry?.passkeys?.map(({ id }) => id) ?? []) as [
    string[],
    string[],
  ]
  for (const id of has) if (!had.includes(id)) yield `passkey ${id} added`
  for (const id of had) if (!has.includes(id)) yield `passkey ${id} removed`
}
