import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { startApp } from '../helpers/app.js'
import { spec } from '../helpers/openapi.js'
import { cli, startService } from '../helpers/service.js'
import { scratch, scratchFile } from '../helpers/system.js'

t.test('--version, the log and openapi.yaml agree', async (t) => {
  const { version } = spec.info
  t.equal((await cli(t, ['--version'])).stdout, `${version}\n`)
  t.match((await startService(t)).stdout, `"version":"${version}"`)
})

t.test('the log says when a browser will hide an answer', async (t) => {
  const { post, sign, logs } = await startApp(t, { CORS_ORIGINS: 'http://localhost:4000' })
  for (const port of [3000, 3000, 4000, 8098])
    await post(sign(), { headers: { origin: `http://localhost:${port}` } })
  const warnings = logs.filter(({ level }) => level === 40).map(({ msg }) => msg)
  t.match([warnings.length, warnings[0]], [1, /localhost:3000.*CORS_ORIGINS/])
})

t.test('a shell command in .env is called that', async (t) => {
  const cwd = scratch(t)
  writeFileSync(join(cwd, '.env'), 'ADMIN_KEYS=$(openssl rand -hex 32)')
  t.match(await cli(t, ['serve'], {}, cwd), {
    code: 1,
    stderr: /^ADMIN_KEYS: is a shell command.*the output of: openssl/,
  })
})

t.test('a login loads neither the WebAuthn library nor the metrics', async (t) => {
  const NODE_V8_COVERAGE = scratch(t)
  const ACCESS_FILE = scratchFile(t, 'default: allow\npasskey_roles: []')
  const service = await startService(t, { NODE_V8_COVERAGE, ACCESS_FILE })
  await service.post(service.sign(), { origin: service.url })
  await service.stop()
  const scripts = readdirSync(NODE_V8_COVERAGE).map((name) =>
    readFileSync(join(NODE_V8_COVERAGE, name), 'utf8'),
  )
  const loaded = ['@simplewebauthn', 'prom-client', 'fastify'].filter((name) => scripts.join().includes(name))
  t.strictSame(loaded, ['fastify'])
})
