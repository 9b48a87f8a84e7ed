import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { decodeJwt } from 'jose'
import t from 'tap'
import { parse } from '../../dist/access/clients/parse-clients.js'
import { withEnvFile } from '../../dist/core/config/environment.js'
import { decodeEditedFile } from '../../dist/util/text.js'
import { newUser } from '../helpers/events.js'
import { CLIENTS, form, PKCE, REQUEST, yamlFile } from '../helpers/provider.js'
import { replicasOf } from '../helpers/replicas.js'
import { cli, startService } from '../helpers/service.js'
import { scratch, scratchFile } from '../helpers/system.js'

const URI = 'https://new.example/callback'
const OLD =
  '# Café\nclients:\n    # Ours\n    old:   # since May\n        public: true\n        redirect_uris: [https://old.example/]\n'
const clientsIn = (path) => parse(decodeEditedFile(readFileSync(path)), path)

t.test('clients add creates the file, and commands that run together lose nothing', async (t) => {
  const cwd = scratch(t)
  const add = (...args) => cli(t, ['clients', 'add', ...args], {}, cwd)
  const { stdout } = await add('wiki', URI, '--name', 'Zoë: "wiki"', '--url', 'https://new.example')
  await Promise.all(['a', 'b', '3'].map((id) => add(id, URI, '--public')))
  const path = join(cwd, 'docker/clients.yaml')
  t.strictSame([...clientsIn(path).keys()].sort(), ['3', 'a', 'b', 'wiki'])
  t.has(clientsIn(path).get('wiki'), {
    name: 'Zoë: "wiki"',
    url: 'https://new.example',
    postLogoutUris: ['https://new.example'],
    secret: /secret +(\w{64})/.exec(stdout)[1],
  })
  t.match(stdout, /Add CLIENTS_FILE=/)

  const before = readFileSync(path, 'utf8')
  for (const [args, stderr] of [
    [['wiki', URI], /already has/],
    [['c', 'nowhere'], /redirect URI/],
    [['c', URI, '--url', 'javascript:1'], /URI|url/],
  ])
    t.match(await add(...args), { code: 1, stderr })
  t.strictSame([readFileSync(path, 'utf8'), readdirSync(join(cwd, 'docker'))], [before, ['clients.yaml']])
})

t.test('clients add keeps a file as people save it, but for turning UTF-16 into UTF-8', async (t) => {
  const files = {
    'no last line end': OLD.trimEnd(),
    CRLF: OLD.replaceAll('\n', '\r\n'),
    'Windows-1252': Buffer.from(OLD, 'latin1'),
    'UTF-16': Buffer.from(`\ufeff${OLD}`, 'utf16le'),
    'UTF-16, big-endian': Buffer.from(`\ufeff${OLD}`, 'utf16le').swap16(),
    'an end marker': `---\n${OLD}...\n`,
    JSON: '{"clients": {"old": {"public": true, "redirect_uris": ["https://old.example/"]}}}',
    'no clients': 'clients: {} # yet\n',
    'only a comment': '# Ours',
  }
  for (const [name, contents] of Object.entries(files)) {
    const path = scratchFile(t, contents)
    chmodSync(path, 0o640)
    const { code, stderr } = await cli(t, ['clients', 'add', 'new', URI], { CLIENTS_FILE: path })
    t.strictSame(
      [code, stderr, statSync(path).mode & 0o777, clientsIn(path).get('new')?.redirectUris],
      [0, '', 0o640, [URI]],
      name,
    )
    const [before, after] = [Buffer.from(name.startsWith('UTF-16') ? OLD : contents), readFileSync(path)]
    const same = (before.findIndex((byte, at) => byte !== after[at]) + 1 || before.length + 1) - 1
    t.ok(
      after.subarray(after.length - before.length + same).equals(before.subarray(same)),
      `${name}: one piece is added`,
    )
  }
  const broken = scratchFile(t, `${OLD}  oops: [`)
  t.match(await cli(t, ['clients', 'add', 'new', URI], { CLIENTS_FILE: broken }), {
    code: 1,
    stderr: /^Nothing was added.*line \d/,
  })
})

t.test('after init, doctor and the commands say to restart a service that was running', async (t) => {
  const [cwd, { npub }] = [scratch(t), newUser()]
  const service = await startService(t, {}, { cwd })
  const run = (...args) => cli(t, args, { PORT: service.port }, cwd)
  t.equal((await run('doctor')).code, 0)
  await run('init', npub, '--name', "Ann's club #1")
  t.equal(withEnvFile({}, join(cwd, '.env')).APP_NAME, "Ann's club #1")
  t.match(await run('doctor'), { code: 1, stdout: /PROBLEM.*other settings.*ACCESS_FILE.*Restart/ })
  t.match(await run('passkeys', 'link', npub), { code: 1, stderr: /^The service.*Restart/ })
  t.match(await cli(t, ['doctor'], { PORT: service.port }), { code: 1, stdout: /other settings.*DATA_DIR/ })
  await service.stop()
  await startService(t, { PORT: service.port }, { cwd })
  t.equal((await run('doctor')).code, 0)
  t.match((await run('invite', '--ttl', '7')).stderr, /for 7 seconds/)
})

t.test('the operator moves a user name to a new key, on purpose', async (t) => {
  const [lost, found, inFile] = [newUser(), newUser(), newUser()]
  const service = await replicasOf(t, { users: { [inFile.npub]: { username: 'ops' } } })(t)
  const add = (user, ...args) =>
    cli(t, ['members', 'add', user.npub, '--username', ...args], { ...service.env, PORT: service.port })
  await add(lost, 'ann')
  t.match(await add(found, 'Ann'), { code: 1, stderr: /--move-username/ })
  t.equal((await add(found, 'ops', '--move-username')).code, 1)
  t.equal((await add(found, 'Ann', '--move-username')).code, 0)
  const { users } = (await service.operate('GET', 'users')).body
  t.match(
    [lost, found].map(({ npub }) => users.find((user) => user.npub === npub).username),
    [/^npub1/, 'Ann'],
  )
  t.equal((await add(lost, 'ann')).code, 1)
})

t.test('login signs in to a client, and follows an authorization URL as a browser would', async (t) => {
  const env = { CLIENTS_FILE: yamlFile(t, { clients: CLIENTS }) }
  const { url, port } = await startService(t, env)
  const login = (...args) => cli(t, ['login', ...args], { ...env, PORT: port })
  const authorize = (fields) =>
    login('--authorize', `${url}/auth/nostr/authorize?${form({ ...REQUEST, state: 's', ...fields })}`)
  const [git, spa, again, confirmed, ...refused] = await Promise.all([
    login('--client', 'git'),
    login('--client', 'spa', '--token'),
    authorize({ prompt: 'login' }),
    authorize({ client_id: 'spa', redirect_uri: 'http://127.0.0.1:1/done', ...PKCE }),
    login('--client', 'staff'),
    login('--authorize', 'http://localhost:1/auth/nostr/authorize'),
    authorize({ response_mode: 'form_post' }),
    authorize({ redirect_uri: 'https://other.example/' }),
  ])
  t.match(decodeJwt(JSON.parse(git.stdout).id_token), { aud: 'git', email: /@/ })
  t.match(decodeJwt(spa.stdout), { client_id: 'spa' })
  t.match(
    [again.stdout, confirmed.stdout],
    [/^https:..git.example.callback\?code=\S+&state=s&\S+\n$/, /^http:..127.0.0.1:1.done\?code=/],
  )
  t.match(
    refused,
    [/needs the role "staff"/, /starts with/, /form_post/, /not registered/].map((stderr) => ({
      code: 1,
      stdout: /^$/,
      stderr,
    })),
  )
})
