// Parsers for the settings of features.

import type { Parser } from '../core/config/values.js'
import { listOf, url } from '../core/config/values.js'

export const domain: Parser<string> = (value) => {
  if (value.length > 189 || !/^([a-z\d-]+\.)+[a-z\d-]+$/i.test(value))
    throw new Error('must be a domain name, with no @')
  return value.toLowerCase()
}

export const contactUrl: Parser<string> = (value) => {
  if (!/^(https:\/\/|mailto:|nostr:)\S{1,1000}$/i.test(value) || !URL.canParse(value) || /nsec1/i.test(value))
    throw new Error('must be one link that starts with https://, mailto: or nostr:, and holds no secret key')
  return value
}

export const relayUrl: Parser<string> = (value) => {
  if (url(value, ['wss', 'ws']).hash) throw new Error('must have no fragment')
  return value
}

export const relays: Parser<readonly string[]> = (value) => {
  const urls = listOf(relayUrl)(value)
  if (urls.length > 10) throw new Error('must be at most 10 relays')
  return urls
}

// The name and the relays go into a QR code, which holds only so much.
export const appName: Parser<string> = (value) => {
  if (value.length > 100) throw new Error('must be at most 100 characters')
  return value
}

export const signerRelays: Parser<readonly string[]> = (value) => {
  if (value.length > 500) throw new Error('must be at most 500 characters in all')
  return listOf((entry) => url(entry, ['wss', 'ws']) && entry)(value)
}

export const webhookUrl: Parser<string> = (value) => url(value, ['http', 'https']).href

/** Two while one takes the place of the other. */
export const webhookSecrets: Parser<Buffer[]> = (value) => {
  const secrets = listOf(String)(value).map((text) =>
    Buffer.from(/^whsec_([A-Za-z\d+/]+={0,2})$/.exec(text)?.[1] ?? '', 'base64'),
  )
  if (secrets.length === 0 || secrets.some(({ length }) => length < 24))
    throw new Error('must be whsec_, and then at least 24 random bytes in base64')
  if (secrets.length > 2) throw new Error('must be one secret, or two')
  return secrets
}
