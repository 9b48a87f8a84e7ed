import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { loadConfig } from '../config/config.js'
import { parsePubkey } from '../core/nip98/nip19.js'
import { decodeEditedFile } from '../util/text.js'
import { readPubkey } from './arguments.js'
import { asOperator } from './ask-service.js'
import type { Printing } from './output.js'
import { print } from './output.js'

/** The files in DATA_DIR that the service never edits: rosters that are not in force, and its copies of lists. */
const UNTOUCHED = /^((set-aside|damaged|replaced)-roster-|lists[/\\])/

export async function erase(call: Printing, key: string): Promise<void> {
  const pubkey = readPubkey(key)
  await asOperator(call.environment, 'DELETE', `users/${pubkey}/data`)
  const { dataDir, accessFile } = loadConfig(call.environment)
  const names = await readdir(dataDir, { recursive: true }).catch(() => [])
  const paths = [
    accessFile ?? [],
    names.filter((name) => UNTOUCHED.test(name)).map((name) => join(dataDir, name)),
  ].flat()
  const remaining: string[] = []
  for (const path of paths) {
    const words =
      decodeEditedFile(await readFile(path).catch(() => Buffer.alloc(0))).match(/\b[a-z\d]{63,}/gi) ?? []
    if (words.some((word) => parsePubkey(word) === pubkey)) remaining.push(path)
  }
  await print(call, { remaining }, [
    'This key is erased. A block stays, and so does its need for a passkey.',
    ...remaining.map((path) => `It is still named in ${path}, which the service does not edit.`),
    'The service cannot reach its own log, your backups, your apps, or what the webhook has sent.',
  ])
}
