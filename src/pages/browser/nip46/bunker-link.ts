import { t } from '../../../util/sentence.js'
import { Problem } from '../problem.js'

export interface BunkerLink {
  pubkey: string
  relays: string[]
  secret: string
}

export function secretKeyWarning(text: string): Problem | undefined {
  if (!/(nsec|ncryptsec)1/i.test(text.replace(/^\s*bunker:.*/i, ''))) return undefined
  return new Problem(
    t(
      'That is your secret key (nsec). Never paste it into a website: whoever has it can act as you. It was erased here, and not sent anywhere.',
    ),
  )
}

/** Not nostr-tools' parser, which takes other text for a NIP-05 name and fetches from its host. */
export function parseBunkerLink(text: string): BunkerLink {
  const [, pubkey, query] = /^bunker:\/\/([0-9a-f]{64})\/?\?(\S+)$/i.exec(text.trim()) ?? []
  const parameters = new URLSearchParams(query)
  const relays = parameters.getAll('relay').filter((relay) => /^wss?:\/\/./i.test(relay))
  if (!pubkey || relays.length === 0) {
    throw new Problem(
      t('That is not a whole bunker link. Copy the one that starts with bunker:// from your signer app.'),
    )
  }
  return { pubkey: pubkey.toLowerCase(), relays: relays.slice(0, 10), secret: parameters.get('secret') ?? '' }
}
