import { loadConfig } from '../config/config.js'

import type { Environment } from '../core/config/environment.js'
import { FolderKeyRing } from '../core/tokens/folder-key-ring.js'
import type { ScheduledKey } from '../core/tokens/key-schedule.js'
import { readKeys } from '../core/tokens/open-keys.js'
import { toIsoSeconds } from '../util/clock.js'
import { OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'

export async function listKeys({ environment }: Invocation): Promise<void> {
  const keys = await readKeys(loadConfig(environment))
  if (keys instanceof FolderKeyRing) return print(keys)
  for (const [index, { kid, alg }] of keys.published().entries()) {
    console.log(`${kid}  ${alg}  ${index === 0 ? 'signing' : 'published'}, from SIGNING_KEY`)
  }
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
