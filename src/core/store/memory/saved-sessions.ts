// Without Redis, a clean stop leaves the sessions in DATA_DIR for the next start.

import { readFile, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Logger } from 'pino'
import { causeOf } from '../../../util/errors.js'
import { parseJsonObject } from '../../../util/text.js'
import { syncFolder, writeWhole } from '../../../util/write-whole.js'
import type { SessionId } from '../store.js'

const FORMAT_VERSION = 1
/** An older file may come from a backup, and hold sessions that have ended since. */
const MAX_AGE_MS = 3_600_000

export interface SavedSession extends SessionId {
  record: string
  expiresAt: number
  isUnlisted: boolean
}

const pathIn = (dataDir: string): string => join(dataDir, 'sessions.jsonl')

export async function saveSessions(
  dataDir: string,
  sessions: SavedSession[],
  now: number,
  log: Logger,
): Promise<void> {
  if (sessions.length === 0) return
  function* lines(): Generator<string> {
    yield `${JSON.stringify({ version: FORMAT_VERSION, at: now })}\n`
    for (let at = 0; at < sessions.length; at += 1000)
      yield sessions
        .slice(at, at + 1000)
        .map((session) => `${JSON.stringify(session)}\n`)
        .join('')
  }
  await stat(dataDir)
    .then(() => writeWhole(pathIn(dataDir), lines()))
    .catch((error) =>
      log.warn(`DATA_DIR: cannot save the sessions (${causeOf(error)}), so they end with this stop.`),
    )
}

/** Deletes the file for good before it gives anything, so that no later start can bring an ended session back. */
export async function takeSavedSessions(dataDir: string, now: number, log: Logger): Promise<SavedSession[]> {
  const path = pathIn(dataDir)
  const stats = await stat(path).catch(() => undefined)
  if (!stats) return []
  try {
    const [first, ...lines] = (await readFile(path, 'utf8')).split('\n').filter(Boolean)
    await rm(path)
    await syncFolder(dataDir)
    const header = parseJsonObject(first)
    if (header?.version !== FORMAT_VERSION) throw new Error('its format is unknown')
    if (!(Math.abs(now - Number(header.at)) <= MAX_AGE_MS) || Date.now() - stats.mtimeMs > MAX_AGE_MS)
      throw new Error('it is over an hour old')
    return lines.map((line) => parseJsonObject(line) ?? fail()) as unknown as SavedSession[]
  } catch (error) {
    log.warn(`The sessions in ${path} are ignored (${causeOf(error)}). Users must sign in again.`)
    return []
  }
}

function fail(): never {
  throw new Error('it is damaged')
}
