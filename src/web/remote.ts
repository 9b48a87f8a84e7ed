// NIP-46. This file and its libraries are loaded only when someone chooses a remote signer.
import { BunkerSigner, type BunkerSignerParams, createNostrConnectURI } from 'nostr-tools/nip46'
import { SimplePool } from 'nostr-tools/pool'
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure'
import { bytesToHex } from 'nostr-tools/utils'
import { encode } from 'uqr'
import type { BunkerLink } from './bunker-link.js'
import { Problem } from './problems.js'
import type { Signer } from './signer.js'

const PATIENCE = 300_000
const deviceNow = Date.now

export interface Connection {
  serverTime: number
  signal: AbortSignal
  /** Gets whatever the signer sent as its auth_url. */
  onApprovalPage(url: string): void
}

export function connectByLink(link: BunkerLink, connection: Connection): Promise<Signer> {
  return connect(connection, async (options) => {
    const bunker = BunkerSigner.fromBunker(generateSecretKey(), link, options)
    await bunker.connect()
    return bunker
  })
}

export function connectByCode(
  app: { name: string; relays: string[] },
  connection: Connection,
  showCode: (uri: string, modules: boolean[][]) => void,
): Promise<Signer> {
  const clientKey = generateSecretKey()
  const uri = createNostrConnectURI({
    ...app,
    clientPubkey: getPublicKey(clientKey),
    secret: bytesToHex(crypto.getRandomValues(new Uint8Array(16))),
    perms: ['sign_event:27235'],
    url: location.origin,
  })
  showCode(uri, encode(uri, { border: 4 }).data)
  return connect(connection, (options) => BunkerSigner.fromURI(clientKey, uri, options, connection.signal))
}

async function connect(
  connection: Connection,
  open: (options: BunkerSignerParams) => Promise<BunkerSigner>,
): Promise<Signer> {
  // nostr-tools dates its messages by Date.now, and relays and signers drop those that are minutes off.
  const offset = connection.serverTime * 1000 + 1000 - deviceNow()
  Date.now = () => deviceNow() + offset

  const pool = new SimplePool()
  const close = (): void => pool.destroy()
  connection.signal.addEventListener('abort', close)
  try {
    const bunker = await open({
      pool,
      onauth: connection.onApprovalPage,
      timeout: PATIENCE,
      skipSwitchRelays: true,
    })
    // The key that the signer talks with need not be the user's.
    const pubkey = await bunker.getPublicKey()
    const sign: Signer['sign'] = async (draft) => {
      const event = await bunker.signEvent(draft).catch((error) => Promise.reject(explain(error)))
      if (event.pubkey === pubkey) return event
      throw new Problem('Your signer signed with another key than the one it named. Connect it again.')
    }
    return { name: 'your signer app', sign, close }
  } catch (error) {
    close()
    throw explain(error)
  } finally {
    connection.signal.removeEventListener('abort', close)
  }
}

// nostr-tools' errors differ only in their text.
function explain(error: unknown): Problem {
  const text = String((error as Error).message)
  if (text.startsWith('nostr-tools/nip46: timeout')) {
    return new Problem(
      'Your signer app did not answer. Check that it is open and online, then try again.',
      'again',
    )
  }
  if (/^(nostr-tools\/nip46|subscription closed)/.test(text)) {
    return new Problem(
      "Your signer's relay could not be reached. Check your connection, then try again.",
      'again',
    )
  }
  return new Problem(
    `Your signer app refused: “${text.slice(0, 200)}”. Try again, or get a new link from it.`,
    'again',
  )
}
