import { createPrivateKey, type JsonWebKey } from 'node:crypto'
import { OperatorError } from '../../util/errors.js'
import { parseJsonObject } from '../../util/text.js'
import { type SigningKey, toSigningKey } from './signing-key.js'

const FORMAT_VERSION = 1

/** Times are in milliseconds since 1970. */
export interface DatedKey extends SigningKey {
  createdAt: number
  signsFrom: number
  /** TOKEN_TTL when the key was made, so that lowering it later does not cut off the key before. */
  tokenTtl: number
}

export function formatKeyFile(key: DatedKey): string {
  const record = {
    version: FORMAT_VERSION,
    kid: key.kid,
    created_at: new Date(key.createdAt),
    signs_from: new Date(key.signsFrom),
    token_ttl: key.tokenTtl,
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
  const tokenTtl = Number(record.token_ttl)
  if (
    record.version !== FORMAT_VERSION ||
    !key ||
    key.kid !== record.kid ||
    !(createdAt && signsFrom && tokenTtl)
  ) {
    throw new OperatorError(
      `DATA_DIR: the key file ${path} is damaged. Restore it from a backup, or delete it and lose the tokens that it signed.`,
    )
  }
  return { ...key, createdAt, signsFrom, tokenTtl }
}

async function readKey(jwk: unknown): Promise<SigningKey> {
  return toSigningKey(createPrivateKey({ key: jwk as JsonWebKey, format: 'jwk' }))
}
