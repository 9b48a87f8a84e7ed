import { createHash, timingSafeEqual } from 'node:crypto'

// Hashes have one length, so the comparison reveals not even a key's length.
const hash = (key: string): Buffer => createHash('sha256').update(key).digest()

export function isOneOfSecrets(apiKeys: readonly string[], candidate: string): boolean {
  const given = hash(candidate)
  // filter, since some() would stop sooner for an earlier key.
  return apiKeys.filter((key) => timingSafeEqual(hash(key), given)).length > 0
}

export const PUBLIC_IDENTITY_FAULT =
  'is a public Nostr identity, which anyone can read. Make a secret with "openssl rand -hex 32"'

export function isPublicIdentity(text: string): boolean {
  return /^(nostr:)?(npub|nprofile|naddr|nevent|note)1[a-z\d]{50}/i.test(text)
}
