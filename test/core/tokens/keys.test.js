import { createPrivateKey } from 'node:crypto'
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { parsePrivateKeys } from '../../../dist/core/config/private-keys.js'
import { newPem, startApp } from '../../helpers/app.js'
import { scratch } from '../../helpers/system.js'

const published = async ({ send }) => (await send('GET', '/.well-known/jwks.json')).body.keys
const jwkOf = (pem) => createPrivateKey(pem).export({ format: 'jwk' })

t.test('replicas that start at once agree on one private key file', async (t) => {
  const DATA_DIR = join(scratch(t), 'new', 'data')
  const apps = await Promise.all([1, 2, 3, 4].map(() => startApp(t, { DATA_DIR })))
  const sets = await Promise.all(apps.map(published))
  t.equal(new Set(sets.flat().map(({ kid }) => kid)).size, 1)
  t.strictSame(
    readdirSync(DATA_DIR).filter((name) => /^(key|draft)/.test(name)),
    ['key-1.json'],
  )
  t.equal(statSync(join(DATA_DIR, 'key-1.json')).mode & 0o777, 0o600)
  t.equal(statSync(DATA_DIR).mode & 0o777, 0o700)
})

t.test('a damaged or newer key file stops the start and is left alone', async (t) => {
  const DATA_DIR = scratch(t)
  await startApp(t, { DATA_DIR }).then(({ app }) => app.close())
  const path = join(DATA_DIR, 'key-1.json')
  const good = JSON.parse(readFileSync(path))
  const changed = (fields) => JSON.stringify({ ...good, ...fields })
  for (const [content, message] of [
    ['', /key-1\.json is damaged/],
    [changed({}).slice(0, -20), /damaged/],
    [changed({ private_jwk: { ...good.private_jwk, d: jwkOf(newPem()).d } }), /damaged/],
    [changed({ signs_from: 'never' }), /damaged/],
    [changed({ version: 2 }), /newer release/],
  ]) {
    writeFileSync(path, content)
    await t.rejects(startApp(t, { DATA_DIR }), message)
    t.equal(readFileSync(path, 'utf8'), content)
  }
})

t.test('SIGNING_KEY is read in the forms that people paste', async (t) => {
  const pem = newPem()
  const key = createPrivateKey(pem)
  const sec1 = key.export({ type: 'sec1', format: 'pem' })
  const parameters = '-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n'
  const pasted = ['\\n', ' ', '\r\n'].map((lineEnd) => pem.replaceAll('\n', lineEnd))
  for (const text of [...pasted, parameters + sec1, JSON.stringify(jwkOf(pem), null, 2)]) {
    t.strictSame(
      parsePrivateKeys(text).map((parsed) => parsed.export({ format: 'jwk' })),
      [jwkOf(pem)],
    )
  }
  t.throws(() => parsePrivateKeys(pem + newPem().slice(0, 99)), /whole/)
  t.throws(() => parsePrivateKeys(JSON.stringify({ ...jwkOf(pem), d: undefined })), /private keys/)
})

t.test('SIGNING_KEY decides the algorithm and needs no disk', async (t) => {
  const parent = scratch(t)
  const service = await startApp(t, { SIGNING_KEY: newPem('ed25519'), DATA_DIR: join(parent, 'data') })
  t.match(await published(service), [{ alg: 'EdDSA' }])
  t.equal((await service.login()).outcome, 'ok')
  t.strictSame(readdirSync(parent), [])
})
