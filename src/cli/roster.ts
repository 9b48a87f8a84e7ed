// These work on Redis and DATA_DIR themselves, so they need no running service.

import { realpath, stat, writeFile } from 'node:fs/promises'
import { isDeepStrictEqual } from 'node:util'
import { loadConfig } from '../config/config.js'
import { toNpub } from '../core/nip98/nip19.js'
import { copiesIn } from '../roster/copies.js'
import { isOpen, keyLinksIn } from '../roster/edits.js'
import { formatExport, parseExport } from '../roster/format.js'
import { importInto } from '../roster/import.js'
import { type Entry, LIMITS, type Roster } from '../roster/roster.js'
import { toSeconds } from '../util/clock.js'
import { causeOf, OperatorError, Refusal } from '../util/errors.js'
import { decodeEditedFile, decodeText } from '../util/text.js'
import { isWritable, ownershipAdvice, writeWhole } from '../util/write-whole.js'
import type { Invocation } from './arguments.js'
import { readInput } from './input.js'
import { type Printing, print, writeOut } from './output.js'
import { openRedis, readRoster } from './read-policy.js'

/** An export is indented, and so larger than what is stored. */
const MAX_FILE = 3 * LIMITS.mebibytes

export async function exportRoster({ environment, options }: Invocation<{ output: string }>): Promise<void> {
  const config = loadConfig(environment)
  const redis = await openRedis(config, console.error)
  const { roster, place } = await readRoster(config, redis).finally(() => redis?.close())
  // An empty backup from the wrong folder would be noticed only when it is needed.
  if (!roster.revision)
    throw new OperatorError(`There is no roster in ${place}. Check DATA_DIR and REDIS_URL.`)
  const text = `${formatExport(roster)}\n`
  const { output = '-' } = options
  await (output === '-' ? writeOut(text) : saveExport(output, text))
  console.error(`Exported revision ${roster.revision} from ${place}. Keys: ${roster.keys.size}.`)
}

/** An earlier backup stays as it was unless the new one is whole. */
async function saveExport(path: string, text: string): Promise<void> {
  try {
    const isDevice = (await stat(path).catch(() => undefined))?.isFile() === false
    await (isDevice ? writeFile(path, text) : writeWhole(await realpath(path).catch(() => path), text))
  } catch (error) {
    throw new OperatorError(`Nothing was exported: --output cannot be written (${causeOf(error)}).`)
  }
}

export async function importRoster(call: Printing<{ moveUsernames: boolean }>, path: string): Promise<void> {
  const config = loadConfig(call.environment)
  const file = await readExport(path).catch((error) => {
    throw new OperatorError(
      `Nothing was imported: FILE is not a roster that can be read (${causeOf(error)}).`,
    )
  })
  const redis = await openRedis(config, console.error)
  const copies = copiesIn(config.dataDir, redis?.roster, console.error)
  const { folder } = copies
  const { before, after, saved, tookTokens } = await importInto(
    copies,
    file,
    Boolean(call.options.moveUsernames),
  )
    .catch(async (error) => {
      if (error instanceof OperatorError || error instanceof Refusal) throw error
      throw new OperatorError(
        `Nothing was imported: ${folder.folder} cannot be written (${causeOf(error)}). ${(await ownershipAdvice(folder.folder)) ?? ''}`,
      )
    })
    .finally(() => redis?.close())

  const changes = [...differences(before, after)]
  const written = [
    redis && 'Redis',
    (await isWritable(folder.folder)) && folder.pathOf(after.revision),
  ].filter(Boolean)
  const tokens = [...file.keys.values()].flatMap((entry) => entry.tokens ?? []).length
  const notes = [
    ...saved.map((path) => `The roster that it replaces is saved in ${path}`),
    !before.revision &&
      'There was no roster here. If the service has another DATA_DIR or REDIS_URL, it is unchanged.',
    ...passkeysLeftOut(file, after),
    tokens > 0 &&
      (tookTokens
        ? `The file's personal tokens work again, even any that were revoked since the export: ${tokens}.`
        : "The file's personal tokens were left out. Those that the roster had are kept."),
    `Written to ${written.join(' and ')}`,
  ].flatMap((line) => line || [])
  await print(call, { keys: after.keys.size, changes, saved, written, notes }, [
    ...changes,
    ...notes,
    `Imported. Keys: ${after.keys.size}. Changes: ${changes.length}.`,
  ])
}

async function readExport(path: string): Promise<Roster> {
  const bytes = await readInput(path, MAX_FILE)
  if (decodeText(bytes) === undefined) throw new Error('it is neither UTF-8 nor UTF-16. Save it as UTF-8')
  // Text that is pasted from a web page is indented with no-break spaces.
  return parseExport(decodeEditedFile(bytes).replace(/^[ \t\u00a0]+/gm, ''))
}

function* passkeysLeftOut(file: Roster, imported: Roster): Generator<string> {
  for (const { pubkey, passkeys = [] } of file.keys.values())
    for (const { id } of passkeys)
      if (!imported.keys.get(pubkey)?.passkeys?.some((kept) => kept.id === id))
        yield `${toNpub(pubkey)}: passkey ${id} was left out, since the roster no longer has it.`
}

function* differences(before: Roster, after: Roster): Generator<string> {
  for (const pubkey of new Set([...before.keys.keys(), ...after.keys.keys()])) {
    const words = [...differencesIn(before.keys.get(pubkey), after.keys.get(pubkey))]
    if (words.length > 0) yield `${toNpub(pubkey)}: ${words.join(', ')}`
  }
  for (const [app, roles] of after.restrictions)
    if (!before.restrictions.has(app)) yield `${app}: restricted to ${roles.join(', ')}`
  const now = toSeconds(Date.now())
  const links = [
    ...keyLinksIn(before).filter((link) => link.expires_at > now),
    ...before.invitations.filter((one) => isOpen(one, now)),
  ].length
  if (links > 0) yield `Passkey links and invitations that no longer work: ${links}`
}

function* differencesIn(before: Entry | undefined, after: Entry | undefined): Generator<string> {
  const plain = (entry: Entry | undefined): unknown => JSON.parse(JSON.stringify(entry?.member ?? null))
  if (!isDeepStrictEqual(plain(before), plain(after)))
    yield after?.member
      ? `member ${before?.member ? 'changed' : 'added'} (${['user', ...after.member.roles].join(' ')})`
      : 'member removed'
  if (after?.keyless && !before?.keyless) yield 'keyless'
  if (before?.blocked !== after?.blocked) yield after?.blocked ? 'blocked' : 'unblocked'
  const [had, has] = [before, after].map((entry) => entry?.passkeys?.map(({ id }) => id) ?? []) as [
    string[],
    string[],
  ]
  for (const id of has) if (!had.includes(id)) yield `passkey ${id} added`
  for (const id of had) if (!has.includes(id)) yield `passkey ${id} removed`
}
