// Mistakes in the settings that would let the wrong people in. The start and doctor both look for them.

import { existsSync } from 'node:fs'
import type { Config } from '../config/config.js'
import { OperatorError } from '../util/errors.js'
import { PUBLIC_IDENTITY_FAULT } from '../util/secrets.js'
import { accessFileOf } from './open-policy.js'
import type { AccessPolicy } from './policy.js'

const USUAL_ACCESS_FILE = 'docker/access.yaml'

/** A public key in hex looks like a random secret, until the policy lists it. */
export function isKnownKey(policy: AccessPolicy, secret: string): boolean {
  return policy.isListed(secret.toLowerCase()) || policy.rules.blocked.has(secret.toLowerCase())
}

export async function checkForSlips(config: Config, policy: AccessPolicy): Promise<void> {
  for (const [setting, keys] of Object.entries({ ADMIN_KEYS: config.adminKeys, API_KEYS: config.apiKeys })) {
    if (keys.some((key) => isKnownKey(policy, key)))
      throw new OperatorError(`${setting}: an entry ${PUBLIC_IDENTITY_FAULT}.`)
  }
  for (const { name, value, setting } of config.nearMisses) {
    const file = setting === 'ACCESS_FILE' ? accessFileOf({ ...config, accessFile: value }) : undefined
    if (await file?.read().catch(() => undefined)) {
      throw new OperatorError(
        `${name}: names an access file, but the setting is ACCESS_FILE. Correct the name, or every key could sign in.`,
      )
    }
  }
  // Compose does not pass on a misspelled name at all.
  if (!config.accessFile && existsSync(USUAL_ACCESS_FILE))
    throw new OperatorError(
      `ACCESS_FILE: is not set, though ${USUAL_ACCESS_FILE} exists, so every key could sign in. Set ACCESS_FILE=${USUAL_ACCESS_FILE}, or remove that file.`,
    )
}
