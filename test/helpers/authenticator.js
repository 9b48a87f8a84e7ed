// A passkey in software, written from the WebAuthn specification, for the tests that need no browser.
import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto'

const sha256 = (data) => createHash('sha256').update(data).digest()
const text = (bytes) => Buffer.from(bytes).toString('base64url')
const uint = (value, size) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex')

function cbor(value) {
  const head = (type, length) =>
    length < 24 ? uint((type << 5) | length, 1) : Buffer.concat([uint((type << 5) | 25, 1), uint(length, 2)])
  const short = (type, length) =>
    length >= 24 && length < 256 ? Buffer.from([(type << 5) | 24, length]) : head(type, length)
  if (typeof value === 'number') return value < 0 ? short(1, -1 - value) : short(0, value)
  if (typeof value === 'string') return Buffer.concat([short(3, value.length), Buffer.from(value)])
  if (Buffer.isBuffer(value)) return Buffer.concat([short(2, value.length), value])
  if (Array.isArray(value)) return Buffer.concat([short(4, value.length), ...value.map(cbor)])
  return Buffer.concat([short(5, value.size), ...[...value].flat().map(cbor)])
}

const KINDS = {
  ES256: [
    'ec',
    { namedCurve: 'P-256' },
    ({ x, y }) => [
      [1, 2],
      [3, -7],
      [-1, 1],
      [-2, x],
      [-3, y],
    ],
  ],
  EdDSA: [
    'ed25519',
    {},
    ({ x }) => [
      [1, 1],
      [3, -8],
      [-1, 6],
      [-2, x],
    ],
  ],
  RS256: [
    'rsa',
    { modulusLength: 2048 },
    ({ n, e }) => [
      [1, 3],
      [3, -257],
      [-1, n],
      [-2, e],
    ],
  ],
}

/** `slip` makes one answer wrong: another origin or rpId, other flags, or more client data. */
export function newAuthenticator(
  origin,
  {
    alg = 'ES256',
    counts = false,
    rawId = randomBytes(32),
    editKey = (cose) => cose,
    transports = ['usb', '<b>'],
  } = {},
) {
  const [type, options, coseOf] = KINDS[alg]
  const { publicKey, privateKey } = generateKeyPairSync(type, options)
  let counter = 0

  function answer(
    ceremony,
    challenge,
    { rpId = new URL(origin).hostname, flags = 0b101, attestation: _, ...clientData },
    attested,
  ) {
    const clientDataJSON = JSON.stringify({ type: `webauthn.${ceremony}`, challenge, origin, ...clientData })
    const data = [
      sha256(rpId),
      uint(flags | (attested ? 0x40 : 0), 1),
      uint(counts ? ++counter : 0, 4),
      ...(attested ?? []),
    ]
    return { clientDataJSON, authData: Buffer.concat(data) }
  }
  const credential = (clientDataJSON, response) => ({
    id: text(rawId),
    rawId: text(rawId),
    type: 'public-key',
    response: { clientDataJSON: text(clientDataJSON), ...response },
  })

  return {
    create({ challenge }, slip = {}) {
      const cose = coseOf(publicKey.export({ format: 'jwk' })).map(([label, value]) => [
        label,
        typeof value === 'string' ? Buffer.from(value, 'base64url') : value,
      ])
      const { clientDataJSON, authData } = answer('create', challenge, slip, [
        Buffer.alloc(16),
        uint(rawId.length, 2),
        rawId,
        cbor(editKey(new Map(cose))),
      ])
      const [fmt, statement] = slip.attestation ?? ['none', new Map()]
      const attestationObject = text(
        cbor(
          new Map([
            ['fmt', fmt],
            ['attStmt', statement],
            ['authData', authData],
          ]),
        ),
      )
      return credential(clientDataJSON, { attestationObject, transports })
    },
    get({ challenge }, slip = {}) {
      const { clientDataJSON, authData } = answer('get', challenge, slip)
      const signature = sign(
        alg === 'EdDSA' ? null : 'sha256',
        Buffer.concat([authData, sha256(clientDataJSON)]),
        privateKey,
      )
      return credential(clientDataJSON, { authenticatorData: text(authData), signature: text(signature) })
    },
  }
}
