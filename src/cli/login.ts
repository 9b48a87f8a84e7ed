import { randomUUID } from 'node:crypto'
import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js'
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js'
import { toSeconds } from '../clock.js'
import { loadPublicUrl } from '../config/config.js'
import { baseUrl } from '../config/values.js'
import { causeOf, OperatorError } from '../errors.js'
import { LOGIN_PATH } from '../http/addresses.js'
import { HTTP_AUTH_KIND, hashEvent, type NostrEvent } from '../nostr/event.js'
import { parseKey } from '../nostr/nip19.js'
import type { Call } from './arguments.js'
import { askService, refused } from './ask-service.js'

export async function login(
  { environment, options }: Call<{ token: boolean }>,
  base?: string,
): Promise<void> {
  const url = (base === undefined ? loadPublicUrl(environment) : readBaseUrl(base)) + LOGIN_PATH
  const event = signLogin(url, readSecretKey(environment.NOSTR_SECRET_KEY?.trim()))
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ event }),
  }
  const answer = await askService(url, request, 'Start the service, or give its BASE_URL.')
  if (answer.status !== 200 || !answer.body?.access_token) throw refused('Login', answer, 'Check BASE_URL.')
  console.log(options.token ? answer.body.access_token : JSON.stringify(answer.body, null, 2))
}

function readBaseUrl(text: string): string {
  try {
    return baseUrl(text)
  } catch (error) {
    throw new OperatorError(`BASE_URL: ${causeOf(error)}. Example: nostr-auth login http://localhost:8098`)
  }
}

function readSecretKey(text: string | undefined): Uint8Array {
  if (!text) return schnorr.utils.randomSecretKey()
  const key = hexToBytes(parseKey(text, 'nsec') ?? '')
  if (secp256k1.utils.isValidSecretKey(key)) return key
  throw new OperatorError(
    'NOSTR_SECRET_KEY: must be a whole nsec, or 64 hex digits. Unset it to use a throwaway key.',
  )
}

function signLogin(url: string, secretKey: Uint8Array): NostrEvent {
  const draft = {
    pubkey: bytesToHex(schnorr.getPublicKey(secretKey)),
    created_at: toSeconds(Date.now()),
    kind: HTTP_AUTH_KIND,
    tags: [
      ['u', url],
      ['method', 'POST'],
      ['nonce', randomUUID()],
    ],
    content: '',
  }
  const id = hashEvent(draft)
  return { ...draft, id, sig: bytesToHex(schnorr.sign(hexToBytes(id), secretKey)) }
}
