import { createPrivateKey, type JsonWebKey } from 'node:crypto'
import { OperatorError } from '../errors.js'
import { parseJsonObject } from '../text.js'
import { type SigningKey, toSigningKey } from './private-keys.js'

const FORMAT_VERSION = 1

/** Times are in milliseconds since 1970. */
export interface DatedKey extends SigningKey {
  createdAt: number
  signsFrom: number
}

export function formatKeyFile(key: DatedKey): string {
  const record = {
    version: FORMAT_VERSION,
    kid: key.kid,
    created_at: new Date(key.createdAt),
    signs_from: new Date(key.signsFrom),
    private_jwk: key.privateKey.export({ format: 'jwk' }),
  }
  return `${JSON.stringify(record, null, 2)}\n`
}

export async function parseKeyFile(text: string, path: string): Promise<DatedKey> {
  const record = parseJsonObject(text) ?? {}
  if (typeof record.version === 'number' && record.version > FORMAT_VERSION) {
    throw new OperatorError(`DATA_DIR: ${path} was written by a newer release. Upgrade nostr-auth.`)
  }
  const key = await readKey(record.private_jwk).catch(() => undefined)
  const createdAt = Date.parse(String(record.created_at))
  const signsFrom = Date.parse(String(record.signs_from))
  if (record.version !== FORMAT_VERSION || !key || key.kid !== record.kid || !(createdAt && signsFrom)) {
    throw new OperatorError(
      `DATA_DIR: the key file ${path} is damaged. Restore it from a backup, or delete it and lose the tokens that it signed.`,
    )
  }
  return { ...key, createdAt, signsFrom }
}

async function readKey(jwk: unknown): Promise<SigningKey> {
  return toSigningKey(createPrivateKey({ key: jwk as JsonWebKey, format: 'jwk' }))
}
