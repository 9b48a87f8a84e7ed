import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { parse } from '../../../dist/access/clients/parse-clients.js'
import { startApp } from '../../helpers/app.js'
import { CALLBACK, SECRET, startProvider, yamlFile } from '../../helpers/provider.js'
import { cli } from '../../helpers/service.js'
import { freePort, scratchFile, until } from '../../helpers/system.js'

const URIS = `redirect_uris: [${CALLBACK}]`
const client = (...lines) => `clients:\n  git:\n${lines.map((line) => `    ${line}\n`).join('')}`
const GOOD = client(`secret: ${SECRET}`, URIS)

t.test('a fault names its line, and repeats no secret', async (t) => {
  const faults = [
    ['', /^line 1: the file must start/],
    [client(`secret: ${SECRET.slice(-31)}`, URIS), /^line 3: a secret is 32/],
    [client(`secret: "${SECRET}`, URIS), /^line \d: this is not valid YAML/],
    [client(`secret ${SECRET}: x`, URIS), /^line 3: this is not one of/],
    [client(`secret: ${SECRET}`, 'public: true', URIS), /^line 2: .*exactly one/],
    [client(URIS), /^line 2: .*exactly one/],
    [`${GOOD}    name: Caf\ufffd`, /^line 5: .*Save the file as UTF-8/],
    [client(`secret_file: ${SECRET}`, URIS), /^line 3: "secret_file" cannot be read \(ENOENT/],
    [client(`secret: ${SECRET}`), /^line 2: .*needs "redirect_uris"/],
    [client('public: true', `redirect_uri: ${CALLBACK}`), /^line 4: "redirect_uri" is not one of/],
    ...['/callback', 'https://*.example/', 'https://a.example/#x', 'javascript:/x', SECRET].map((uri) => [
      client('public: true', `redirect_uris: ["${uri}"]`),
      /^line 4: a redirect URI/,
    ]),
    [`${GOOD}  git: {}`, /^line 5: this client is already/],
    [`${GOOD}  api: {public: true, ${URIS}}`, /^line 5: this client id is TOKEN_AUDIENCE/],
    [`${GOOD}  two: {public: true, audience: git, ${URIS}}`, /^line 2: .*another client's audience/],
  ]
  for (const [text, message] of faults) {
    t.throws(() => parse(text, '/clients.yaml', ['api']), { message })
    t.throws(() => parse(text, '/clients.yaml', ['api']), { message: /^(?!.*0123456789)/s })
  }
})

t.test('a bad file stops the start, and a bad edit changes nothing', async (t) => {
  await t.rejects(startApp(t, { CLIENTS_FILE: scratchFile(t, 'clients: [a]') }), /CLIENTS_FILE: .* line 1/)
  await t.rejects(startProvider(t, { SESSION_TTL: '0' }), /SESSION_TTL: cannot be 0/)

  const CLIENTS_FILE = scratchFile(
    t,
    `\ufeff${client('secret_file: git.secret', URIS).replaceAll('\n', '\r\n')}`,
  )
  writeFileSync(join(dirname(CLIENTS_FILE), 'git.secret'), `${SECRET}\r\n`)
  const provider = await startProvider(t, { CLIENTS_FILE })
  writeFileSync(CLIENTS_FILE, client(URIS))
  await until(() => provider.logs.some(({ msg }) => /line 2.*last good list of clients/.test(msg)))
  t.ok((await (await provider.signIn()).grant()).id_token)
})

t.test('clients new prints a file that works, and what to enter', async (t) => {
  const env = { PUBLIC_URL: 'https://auth.example' }
  const { stdout, stderr } = await cli(
    t,
    ['clients', 'new', 'git', CALLBACK, 'app.immich:///oauth-callback'],
    env,
  )
  const { secret, redirectUris } = parse(stdout).get('git')
  t.strictSame(redirectUris, [CALLBACK, 'app.immich:///oauth-callback'])
  t.match(stderr, new RegExp(`Issuer +https://auth.example\n +Client ID +git\n +Client secret +${secret}`))
  t.match(await cli(t, ['clients', 'new', 'git', 'git.example']), {
    code: 1,
    stdout: /^$/,
    stderr: /redirect URI/,
  })
})

t.test('doctor checks the file, and warns of what apps will trip on', async (t) => {
  const redirect_uris = ['http://git.example/cb', 'https://auth.example:3000/cb']
  const env = { PUBLIC_URL: 'https://auth.example', TOKEN_ALG: 'ES256', PORT: await freePort() }
  const CLIENTS_FILE = yamlFile(t, { clients: { git: { secret: SECRET, redirect_uris } } })
  const { code, stdout } = await cli(t, ['doctor'], { ...env, CLIENTS_FILE })
  t.equal(code, 0)
  for (const warning of [/plain http/, /sees the sign-in cookie/, /only RS256/]) t.match(stdout, warning)
  const bad = await cli(t, ['doctor'], { ...env, CLIENTS_FILE: scratchFile(t, client(URIS)) })
  t.match(bad, { code: 1, stdout: /PROBLEM +CLIENTS_FILE: .* line 2/ })
})
