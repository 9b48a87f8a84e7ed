import { createHash, randomUUID } from 'node:crypto'
import { npubEncode } from 'nostr-tools/nip19'
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure'

export const LOGIN = '/auth/nostr/login'

export function newUser() {
  const secretKey = generateSecretKey()
  const pubkey = getPublicKey(secretKey)
  return { secretKey, pubkey, npub: npubEncode(pubkey) }
}

/** A NIP-98 event, signed by nostr-tools. `extra` adds tags, and any other option replaces a field. */
export function signEvent({
  url,
  method = 'POST',
  user = newUser(),
  now = Date.now(),
  extra = [],
  ...fields
}) {
  const tags = [['u', url], ['method', method], ['nonce', randomUUID()], ...extra]
  const draft = { kind: 27235, created_at: Math.floor(now / 1000), content: '', tags, ...fields }
  return JSON.parse(JSON.stringify(finalizeEvent(draft, user.secretKey)))
}

/** The same event with a well-formed signature that is not its own. */
export const forge = (event) => ({ ...event, sig: signEvent({ url: 'other' }).sig })

export const nostrHeader = (event) => `Nostr ${Buffer.from(JSON.stringify(event)).toString('base64')}`

export const sha256 = (data) => createHash('sha256').update(data).digest('hex')

export const profileEvent = (user, fields, created_at = 1) =>
  signEvent({ user, kind: 0, tags: [], content: JSON.stringify(fields), created_at })
