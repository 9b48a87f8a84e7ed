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

t.test('without the two lines, no code for passkeys or members is loaded', async (t) => {
  async function loadedWith(line) {
    const NODE_V8_COVERAGE = scratch(t)
    const service = await startService(t, {
      NODE_V8_COVERAGE,
      ACCESS_FILE: scratchFile(t, `default: allow\n${line}`),
    })
    await service.post(service.sign(), { origin: service.url })
    await service.stop()
    const scripts = readdirSync(NODE_V8_COVERAGE).map((name) =>
      readFileSync(join(NODE_V8_COVERAGE, name), 'utf8'),
    )
    return ['@simplewebauthn', 'features/passkeys/', 'features/invitations/', 'roster/keeper'].filter(
      (name) => scripts.join().includes(name),
    )
  }
  t.strictSame(await loadedWith(''), [])
  t.equal((await loadedWith('passkey_roles: []')).length, 4)
})
