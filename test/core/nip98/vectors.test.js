import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { VERIFIERS } from '../../../dist/core/config/config.js'
import { checkEvent } from '../../../dist/core/nip98/checks.js'
import { decodeRequest } from '../../../dist/core/nip98/decode.js'
import { loadVerifier } from '../../../dist/core/nip98/signature.js'

const verifiers = await Promise.all(VERIFIERS.map(loadVerifier))
const folder = process.env.VECTORS_DIR
const options = { skip: !folder && 'set VECTORS_DIR to a folder with bip340.csv and nip98-events.json' }

t.test('BIP-340 vectors', options, async (t) => {
  // Later rows sign messages that are not 32 bytes long, which Nostr never does.
  const rows = readFileSync(join(folder, 'bip340.csv'), 'utf8').toLowerCase().split('\n').slice(1, 16)
  t.equal(rows.length, 15)
  for (const [index, , pubkey, , id, sig, result] of rows.map((row) => row.split(','))) {
    for (const verify of verifiers) t.equal(verify({ id, pubkey, sig }), result === 'true', `row ${index}`)
  }
})

t.test('NIP-98 events from other projects', options, async (t) => {
  const vectors = JSON.parse(readFileSync(join(folder, 'nip98-events.json'), 'utf8'))
  t.ok(vectors.length > 0)
  for (const vector of vectors) t.equal(outcomeOf(vector), vector.expect, vector.source)
})

function outcomeOf({ authorization, event: inBody, url, method, now }) {
  try {
    const { event, bodySha256 } = decodeRequest(
      authorization,
      Buffer.from(inBody ? JSON.stringify(inBody) : ''),
    )
    checkEvent(event, { urls: [url], method, bodySha256 }, now, 60)
    return verifiers.every((verify) => verify(event)) ? 'ok' : 'invalid_signature'
  } catch (error) {
    return error.code
  }
}
