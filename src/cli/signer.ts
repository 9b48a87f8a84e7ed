import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js'
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js'
import { createClient, type EventTemplate } from '../client/client.js'
import type { NostrEvent } from '../core/nip98/event.js'
import { hashEvent } from '../core/nip98/event.js'
import { parseKey } from '../core/nip98/nip19.js'
import { OperatorError } from '../util/errors.js'
import type { ServiceAnswer } from './ask-service.js'
import { askService, refused } from './ask-service.js'

export function readSecretKey(text: string | undefined): Uint8Array {
  if (!text) return schnorr.utils.randomSecretKey()
  const key = hexToBytes(parseKey(text, 'nsec') ?? '')
  if (secp256k1.utils.isValidSecretKey(key)) return key
  throw new OperatorError(
    'NOSTR_SECRET_KEY: must be a whole nsec, or 64 hex digits. Unset it to use a throwaway key.',
  )
}

function sign(template: EventTemplate, secretKey: Uint8Array): NostrEvent {
  const draft = { ...template, pubkey: bytesToHex(schnorr.getPublicKey(secretKey)) }
  const id = hashEvent(draft)
  return { ...draft, id, sig: bytesToHex(schnorr.sign(hexToBytes(id), secretKey)) }
}

export const UNREACHABLE = 'Start the service, or give its BASE_URL.'

/** With the service's own origin among the headers, the answer also has a cookie. */
export async function postLogin(
  service: string,
  secretKey: Uint8Array,
  headers: Record<string, string> = {},
): Promise<ServiceAnswer> {
  let answer: ServiceAnswer | undefined
  const client = createClient({
    url: service,
    signer: { signEvent: (template) => sign(template, secretKey) },
    // The command prints the service's whole answer, which the client keeps to itself.
    async fetch(url, init) {
      answer = await askService(url, { ...init, headers: { ...init.headers, ...headers } }, UNREACHABLE)
      return Response.json(answer.body ?? {}, { status: answer.status })
    },
  })
  await client.signIn().catch(({ cause }) => {
    throw cause instanceof OperatorError || !answer ? cause : refused('Login', answer, 'Check BASE_URL.')
  })
  return answer as ServiceAnswer
}
