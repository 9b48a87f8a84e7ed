import { randomUUID } from 'node:crypto'
import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js'
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js'
import { LOGIN_PATH } from '../core/login/login.js'

import type { NostrEvent } from '../core/nip98/event.js'
import { HTTP_AUTH_KIND, hashEvent } from '../core/nip98/event.js'
import { parseKey } from '../core/nip98/nip19.js'
import { toSeconds } from '../util/clock.js'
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

export const UNREACHABLE = 'Start the service, or give its BASE_URL.'

/** With the service's own origin among the headers, the answer also has a cookie. */
export async function postLogin(
  service: string,
  secretKey: Uint8Array,
  headers: Record<string, string> = {},
): Promise<ServiceAnswer> {
  const url = service + LOGIN_PATH
  const body = JSON.stringify({ event: signLogin(url, secretKey) })
  const answer = await askService(
    url,
    { method: 'POST', headers: { 'content-type': 'application/json', ...headers }, body },
    UNREACHABLE,
  )
  if (answer.status !== 200 || !answer.body?.access_token) throw refused('Login', answer, 'Check BASE_URL.')
  return answer
}
