// The steps of NIP-46. This file and its libraries are loaded only when someone chooses a remote signer.

import { generateSecretKey } from 'nostr-tools/pure'
import { bytesToHex } from 'nostr-tools/utils'
import { encode } from 'uqr'
import { t } from '../../../util/sentence.js'
import { Problem } from '../problem.js'
import { load } from '../saved.js'
import type { Signer } from '../state.js'
import type { BunkerLink } from './bunker-link.js'
import { Conversation, type Listener, randomHex } from './conversation.js'
import type { Pairing } from './pairing.js'

const PERMISSION = 'sign_event:27235'

export interface Connection extends Listener {
  /** The site's name, for the signer to show. */
  name: string
  serverTime: number
  signal: AbortSignal
  onCode(uri: string, modules: boolean[][]): void
}

const newClientKey = (): string => bytesToHex(generateSecretKey())

/** The same link keeps its client key, since its secret may already be bound to that. */
export function pairingByLink({ pubkey, relays, secret }: BunkerLink): Pairing {
  const { pairing } = load()
  if (pairing?.signer === pubkey && pairing.secret === secret) return { ...pairing, relays }
  return { by: 'link', clientKey: newClientKey(), secret, relays, signer: pubkey }
}

/** A code stays the same until a signer has taken it. */
export function pairingByCode(relays: string[]): Pairing {
  const { pairing } = load()
  if (pairing?.by === 'code' && !pairing.signer) return pairing
  return { by: 'code', clientKey: newClientKey(), secret: randomHex(16), relays }
}

/** Does whichever steps the pairing still lacks. */
export async function connect(pairing: Pairing, connection: Connection): Promise<Signer> {
  const { name, signal } = connection
  signal.throwIfAborted()
  const offset = connection.serverTime * 1000 + 1000 - Date.now()
  const conversation = new Conversation(pairing, () => Math.floor((Date.now() + offset) / 1000), connection)
  // The pairing may go on in the next attempt.
  const close = (): void => void conversation.close(false)
  signal.addEventListener('abort', close)
  try {
    if (!pairing.signer) {
      const uri = codeOf(pairing, conversation.envelopes.pubkey, name)
      connection.onCode(uri, encode(uri, { border: 4 }).data)
      pairing.signer = await conversation.awaitSigner()
    }
    connection.onWaiting(t('Approve the request in your signer app, then come back here.'))
    if (pairing.by === 'link' && !pairing.isConnected) {
      const site = JSON.stringify({ name, url: location.origin })
      await conversation.call('connect', [pairing.signer, pairing.secret, PERMISSION, site])
      pairing.isConnected = true
    }
    pairing.user ??= await conversation.call('get_public_key', [])
  } catch (error) {
    close()
    throw error
  } finally {
    signal.removeEventListener('abort', close)
  }
  let signatures = 0
  // NIP-46 has no "pubkey" in a draft, but Aegis and rust-nostr fail without one.
  const sign: Signer['sign'] = async (draft) =>
    eventBy(
      pairing.user,
      await conversation.call(
        'sign_event',
        [JSON.stringify({ ...draft, pubkey: pairing.user })],
        signatures++ === 0,
      ),
    )
  return {
    request: t('Approve the request in your signer app.'),
    sign,
    close: () => conversation.close(true),
  }
}

function codeOf({ relays, secret }: Pairing, client: string, name: string): string {
  const fields = Object.entries({ secret, perms: PERMISSION, name, url: location.origin })
  // Not URLSearchParams, whose "+" for a space some signers show as it is.
  const query = [...relays.map((relay) => ['relay', relay] as const), ...fields]
    .map(([field, value]) => `${field}=${encodeURIComponent(value)}`)
    .join('&')
  return `nostrconnect://${client}?${query}`
}

function eventBy(user: string | undefined, json: string): object {
  try {
    const event = JSON.parse(json)
    if (event.pubkey === user) return event
  } catch {
    // Reported below.
  }
  throw new Problem(t('Your signer did not sign with the key that it named. Connect it again.'), {
    screen: 'start',
  })
}
