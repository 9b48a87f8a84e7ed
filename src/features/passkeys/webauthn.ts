// The two WebAuthn ceremonies: what a browser is asked, and whether its answer holds.

import { createPublicKey, type JsonWebKey } from 'node:crypto'
import type {
  AuthenticationResponseJSON,
  RegistrationResponseJSON,
  WebAuthnCredential,
} from '@simplewebauthn/server'
import { chosenNameOf, identityOf } from '../../access/identity.js'
import { fingerprint, randomKey } from '../../core/sessions/secrets.js'
import type { Parts } from '../../parts.js'
import { newId } from '../../roster/lineage.js'
import type { Passkey } from '../../roster/roster.js'
import { PASSKEY, wrongField } from '../../roster/shapes.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import { isObject, parseJsonObject } from '../../util/text.js'
import type { Challenge } from './challenge.js'
import { PROMPT_TIMEOUT_MS } from './challenge.js'

/** ES256, EdDSA and RS256, in COSE's numbers. */
const ALGORITHMS = [-7, -8, -257]
const MAX_ID_BYTES = 1023
const TRANSPORTS = ['ble', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb']

/** The library's own messages quote what was sent, so they are put into ours. */
const CAUSES: [RegExp, Words][] = [
  [/^User verification/, t('it did not ask for your PIN, fingerprint or face')],
  [/^Unexpected \w+ response challenge/, t('it answers a request from another tab or browser')],
  [/^Unexpected (\w+ response origin|RP ID)|^Framed/, t('it was used on another site')],
  [
    /^Unusable/,
    t('your browser gave a malformed key or id, which could never sign in. Update it, or use another'),
  ],
  [/^Unknown/, t('it is not one of this key’s passkeys')],
]

/** It takes a good deal of memory, so it is loaded when the first passkey answers. */
const library = async () => ({
  ...(await import('@simplewebauthn/server')),
  ...(await import('@simplewebauthn/server/helpers')),
})

const encode = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64url')
const decode = (text: string): Uint8Array<ArrayBuffer> => new Uint8Array(Buffer.from(text, 'base64url'))
const hostOf = ({ config }: Parts): string => new URL(config.publicUrl).hostname

function descriptorsOf({ policy }: Parts, pubkey: string): object[] {
  return policy.passkeysOf(pubkey).map(({ credential_id, transports }) => ({
    type: 'public-key',
    id: credential_id,
    // A synced passkey calls itself "internal". Told only that, Windows offers no QR code for the phone that has it.
    transports: transports.includes('internal') ? [...new Set([...transports, 'hybrid'])] : transports,
  }))
}

/** A device keeps one passkey for each host and user id. So two services on a host need different ids for one key. */
function userIdOf({ config, policy }: Parts, pubkey: string): string {
  return fingerprint(`${policy.roster.id} ${config.publicUrl} ${pubkey}`)
}

export function optionsToUse(parts: Parts, pubkey: string, challenge: string): object {
  return {
    challenge,
    rpId: hostOf(parts),
    allowCredentials: descriptorsOf(parts, pubkey),
    userVerification: 'required',
    timeout: PROMPT_TIMEOUT_MS,
  }
}

export function optionsToCreate(parts: Parts, pubkey: string, challenge: string): object {
  const { username, keyless } = identityOf(parts.policy, pubkey)
  const name = chosenNameOf(parts.policy, pubkey) ?? username
  const user = { id: userIdOf(parts, pubkey), name: keyless ? name : username, displayName: name }
  return { ...creation(parts, challenge, user), excludeCredentials: descriptorsOf(parts, pubkey) }
}

/** With a user id of its own. Otherwise the device would overwrite an old passkey before the service has agreed. */
export function optionsToCreateAnew(parts: Parts, name: string, challenge: string): object {
  return creation(parts, challenge, { id: randomKey(), name, displayName: name })
}

function creation(parts: Parts, challenge: string, user: object): object {
  const mustBeFound = Boolean(parts.policy.rules.allowsKeyless)
  return {
    challenge,
    rp: { id: hostOf(parts), name: parts.config.appName ?? hostOf(parts) },
    user,
    pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
    authenticatorSelection: {
      residentKey: mustBeFound ? 'required' : 'preferred',
      requireResidentKey: mustBeFound || undefined,
      userVerification: 'required',
    },
    attestation: 'none',
    timeout: PROMPT_TIMEOUT_MS,
  }
}

/** The id that an answer claims, before anything has been verified. */
export function credentialIdOf(credential: unknown): string {
  const id = isObject(credential) ? withPlainId(credential).id : undefined
  return typeof id === 'string' ? id : ''
}

/** Whether a passkey was used, as against created. */
export function isAssertion(credential: unknown): boolean {
  return isObject(credential) && isObject(credential.response) && 'signature' in credential.response
}

/** Gives the passkey that answered. */
export function verifyUse(parts: Parts, challenge: Challenge, credential: unknown): Promise<Passkey> {
  const passkeys = parts.policy.passkeysOf(challenge.pubkey)
  return verifying(credential, async (response: AuthenticationResponseJSON) => {
    const passkey = passkeys.find(({ credential_id }) => credential_id === response.id)
    if (!passkey) throw new Error('Unknown')
    const { verified } = await (await library()).verifyAuthenticationResponse({
      ...expectations(parts, challenge),
      response,
      // Synced passkeys never count, and keeping a count would make each sign-in a write to the roster.
      credential: { id: passkey.credential_id, publicKey: decode(passkey.public_key), counter: 0 },
    })
    return verified ? passkey : undefined
  })
}

/** Gives the new passkey. */
export function verifyCreation(parts: Parts, challenge: Challenge, credential: unknown): Promise<Passkey> {
  return verifying(credential, async (sent: RegistrationResponseJSON) => {
    const response = {
      ...sent.response,
      attestationObject: await withoutAttestation(sent.response.attestationObject),
    }
    const { registrationInfo } = await (await library()).verifyRegistrationResponse({
      ...expectations(parts, challenge),
      response: { ...sent, response },
      supportedAlgorithmIDs: ALGORITHMS,
    })
    if (registrationInfo && !(await canSignIn(registrationInfo.credential))) throw new Error('Unusable')
    const passkey = registrationInfo && {
      id: newId(),
      credential_id: registrationInfo.credential.id,
      public_key: encode(registrationInfo.credential.publicKey),
      transports: TRANSPORTS.filter((known) => [response.transports].flat().some((named) => named === known)),
      created_at: toSeconds(parts.clock()),
    }
    return wrongField(passkey, PASSKEY) ? undefined : passkey
  })
}

/** The library checks only the algorithm's number, so it would enrol a key that can never verify a signature. */
async function canSignIn({ id, publicKey }: WebAuthnCredential): Promise<boolean> {
  const cose: Map<number, unknown> = (await library()).isoCBOR.decodeFirst(publicKey)
  const [first, x, y] = [-1, -2, -3]
    .map((label) => cose.get(label))
    .map((part) => (part instanceof Uint8Array ? encode(part) : part))
  // By the key's type and algorithm, and for curves their number (RFC 9053).
  const jwk = {
    '2 -7 1': { kty: 'EC', crv: 'P-256', x, y },
    '1 -8 6': { kty: 'OKP', crv: 'Ed25519', x },
    '3 -257 ': { kty: 'RSA', n: first, e: x },
  }[[cose.get(1), cose.get(3), cose.get(1) === 3 ? '' : first].join(' ')]
  try {
    return (
      Boolean(createPublicKey({ key: jwk as JsonWebKey, format: 'jwk' })) && decode(id).length <= MAX_ID_BYTES
    )
  } catch {
    return false
  }
}

function expectations(parts: Parts, { text }: Challenge) {
  return {
    expectedChallenge: text,
    expectedOrigin: parts.config.publicOrigin,
    expectedRPID: hostOf(parts),
    requireUserVerification: true,
  }
}

/** The library would fetch URLs from an attestation's certificates. */
async function withoutAttestation(attestationObject: string): Promise<string> {
  const { decodeAttestationObject, isoCBOR } = await library()
  const authData = decodeAttestationObject(decode(attestationObject)).get('authData')
  const bare = new Map<string, string | Uint8Array | Map<string, string>>([
    ['fmt', 'none'],
    ['attStmt', new Map()],
    ['authData', authData],
  ])
  return encode(isoCBOR.encode(bare))
}

/** Some providers pad the id, or write it in base64's other alphabet. */
function withPlainId(credential: Record<string, unknown>): Record<string, unknown> {
  const plain = (id: unknown): unknown =>
    typeof id === 'string'
      ? id
          .replace(/={1,2}$/, '')
          .replaceAll('+', '-')
          .replaceAll('/', '_')
      : id
  return { ...credential, id: plain(credential.id), rawId: plain(credential.rawId) }
}

async function verifying<Answer>(
  credential: unknown,
  verify: (answer: Answer) => Promise<Passkey | undefined>,
): Promise<Passkey> {
  const clientData =
    isObject(credential) && isObject(credential.response) && credential.response.clientDataJSON
  if (typeof clientData !== 'string')
    throw new Refusal('invalid_request', '"credential" must be the JSON form of a PublicKeyCredential.')
  // Our pages are never in a frame, and the library lets some frames pass.
  const isFramed = parseJsonObject(Buffer.from(clientData, 'base64url').toString())?.crossOrigin
  const result = isFramed
    ? new Error('Framed')
    : await verify(withPlainId(credential as Record<string, unknown>) as Answer).catch(
        (error) => new Error(error.message),
      )
  if (result && !(result instanceof Error)) return result
  const cause =
    CAUSES.find(([pattern]) => pattern.test(result?.message ?? ''))?.[1] ?? t('its answer is not valid')
  throw new Refusal('invalid_grant', t('The passkey was not accepted: {cause}.', { cause }))
}
