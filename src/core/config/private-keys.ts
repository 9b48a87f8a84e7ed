import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject, sign, verify } from 'node:crypto'

export const ALGORITHMS = ['RS256', 'ES256', 'EdDSA'] as const
export type Algorithm = (typeof ALGORITHMS)[number]

/** Reads one or more private keys: PEM blocks, or JWKs (one after another, in an array or in a set). */
export function parsePrivateKeys(text: string): readonly KeyObject[] {
  let keys: KeyObject[] = []
  try {
    keys = /^[[{]/.test(text) ? parseJwks(text) : parsePems(text)
  } catch {
    // Reported below, since a parser's own message may quote the key.
  }
  if (keys.length === 0)
    throw new Error('must be whole, unencrypted private keys, all in PEM or all in JWK form')
  for (const key of keys) checkKey(key)
  return keys
}

function parseJwks(text: string): KeyObject[] {
  const values: unknown[] = JSON.parse(`[${text.replace(/}\s*{/g, '},{')}]`)
  return (values.flat() as { keys?: JsonWebKey[] }[])
    .flatMap((value) => value.keys ?? [value as JsonWebKey])
    .map((key) => createPrivateKey({ key, format: 'jwk' }))
}

const PEM_BLOCK = /-----BEGIN ([A-Z ]+)-----([^-]+)-----END \1-----/g

function parsePems(text: string): KeyObject[] {
  // Hosting dashboards turn a PEM's line breaks into spaces, or into "\n".
  const unescaped = text.replace(/\\[rn]/g, '\n')
  if (/[^\s,]/.test(unescaped.replace(PEM_BLOCK, ''))) return []
  return [...unescaped.matchAll(PEM_BLOCK)]
    .filter(([, label]) => label !== 'EC PARAMETERS')
    .map(([, label, body = '']) =>
      createPrivateKey(
        `-----BEGIN ${label}-----\n${body.trim().replace(/\s+/g, '\n')}\n-----END ${label}-----`,
      ),
    )
}

export function checkKey(privateKey: KeyObject): Algorithm {
  const alg = algorithmOf(privateKey)
  // Node loads a key whose halves do not match, and nobody could validate its tokens.
  const digest = alg === 'EdDSA' ? null : 'sha256'
  const probe = Buffer.from('probe')
  if (!verify(digest, probe, createPublicKey(privateKey), sign(digest, probe, privateKey))) {
    throw new Error('holds a damaged key, whose private and public parts do not match')
  }
  return alg
}

function algorithmOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): Algorithm {
  if (type === 'rsa' && (details?.modulusLength ?? 0) >= 2048) return 'RS256'
  if (type === 'ec' && details?.namedCurve === 'prime256v1') return 'ES256'
  if (type === 'ed25519') return 'EdDSA'
  throw new Error('must be an RSA key of 2048 bits or more, a P-256 key or an Ed25519 key')
}
