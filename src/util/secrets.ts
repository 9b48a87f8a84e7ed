import { hash, timingSafeEqual } from 'node:crypto'

// Hashes have one length, so the comparison reveals not even a key's length.
const digest = (key: string): Buffer => Buffer.from(hash('sha256', key, 'base64'))

export function isOneOfSecrets(apiKeys: readonly string[], candidate: string): boolean {
  const given = digest(candidate)
  // filter, since some() would stop sooner for an earlier key.
  return apiKeys.filter((key) => timingSafeEqual(digest(key), given)).length > 0
}

export const PUBLIC_IDENTITY_FAULT =
  'is a public Nostr identity, which anyone can read. Make a secret with "openssl rand -hex 32"'

export function isPublicIdentity(text: string): boolean {
  return /^(nostr:)?(npub|nprofile|naddr|nevent|note)1[a-z\d]{50}/i.test(text)
}
