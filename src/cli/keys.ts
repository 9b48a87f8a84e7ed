import { loadConfig } from '../config/config.js'
import type { Environment } from '../core/config/environment.js'
import { FolderKeyRing } from '../core/tokens/folder-key-ring.js'
import type { ScheduledKey } from '../core/tokens/key-schedule.js'
import { readKeys } from '../core/tokens/open-keys.js'
import { toIsoSeconds } from '../util/clock.js'
import { OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'
import { writeOut } from './output.js'

export async function listKeys({ environment }: Invocation): Promise<void> {
  const keys = await readKeys(loadConfig(environment))
  if (keys instanceof FolderKeyRing) return print(keys)
  for (const [index, { kid, alg }] of keys.published().entries()) {
    console.log(`${kid}  ${alg}  ${index === 0 ? 'signing' : 'published'}, from SIGNING_KEY`)
  }
}

/** The one that signs comes first, since most programs read only the first. */
export async function exportKeys({ environment }: Invocation): Promise<void> {
  const keys = await readKeys(loadConfig(environment))
  if (keys.published().length === 0)
    throw new OperatorError('There are no keys yet. Start the service once, or check DATA_DIR.')
  const byId = new Map([keys.signing(), ...keys.published()].map(({ kid, publicKey }) => [kid, publicKey]))
  for (const key of byId.values()) await writeOut(String(key.export({ type: 'spki', format: 'pem' })))
}

export async function rotateKeys({ environment }: Invocation): Promise<void> {
  const keys = await openFolder(environment)
  await keys.rotate()
  print(keys)
}

export async function revokeKey({ environment }: Invocation, kid: string): Promise<void> {
  const keys = await openFolder(environment)
  await keys.revoke(kid)
  print(keys)
}

async function openFolder(environment: Environment): Promise<FolderKeyRing> {
  const keys = await readKeys(loadConfig(environment))
  if (keys instanceof FolderKeyRing) return keys
  throw new OperatorError(
    'SIGNING_KEY is set, so change the keys there: the first signs, and all are published.',
  )
}

function print(keys: FolderKeyRing): void {
  const schedule = keys.schedule()
  console.error(`${schedule.length > 0 ? 'Keys' : 'There are no keys yet'} in ${keys.folder.path}`)
  for (const key of schedule) console.log(`${key.kid}  ${key.alg}  ${describe(key)}`)
}

function describe({ state, signsFrom, publishedUntil }: ScheduledKey): string {
  if (state === 'pending') return `pending, signs from ${toIsoSeconds(signsFrom)}`
  if (state === 'signing') return `signing since ${toIsoSeconds(signsFrom)}`
  return `${state}, published until ${toIsoSeconds(publishedUntil)}`
}
