import { cpSync, existsSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { parse } from 'yaml'
import { loadConfig } from '../../dist/config/config.js'
import { replayDockerfile } from '../helpers/dockerfile.js'
import { newUser } from '../helpers/events.js'
import { newWebhookSecret } from '../helpers/hook.js'
import { copyOfProject, needsRegistry } from '../helpers/install.js'
import { startRedis } from '../helpers/redis.js'
import { cli, startService } from '../helpers/service.js'
import { API_KEY } from '../helpers/session-calls.js'
import { SETTING_NAMES } from '../helpers/settings.js'
import { read, snippetText } from '../helpers/snippets.js'
import { mustRun, needs, ROOT, run, scratch, which } from '../helpers/system.js'

t.test(
  "the Dockerfile's own lines give a working, unprivileged service",
  needsRegistry('node24'),
  async (t) => {
    const image = await replayDockerfile(t, copyOfProject(t))
    t.ok(image.user, 'not root')
    t.notOk(existsSync(join(image.cwd, 'node_modules/typescript')), 'production dependencies only')
    const options = { cwd: image.cwd, ...image.user }
    const service = await startService(t, image.env, { command: image.CMD, ...options })
    const inside = ([program, ...args]) =>
      run(t, program, args, { ...options, env: { ...image.env, PORT: service.port } })
    t.match(await inside(['node', '--version']), { stdout: /^v24\./ })
    t.match(await inside(['nostr-auth', 'login']), { code: 0, stdout: /access_token/ })
    t.ok(existsSync(join(image.root, image.VOLUME[0], 'key-1.json')), 'the key is on the volume')
    const listed = await inside(['nostr-auth', 'sessions', 'list', newUser().npub])
    t.match(listed, { code: 0, stderr: /no sessions/ }, 'a command needs no ADMIN_KEYS')
    t.match((await service.send('/auth/nostr/login')).body, /Sign in with Nostr/)
    t.equal((await inside(image.HEALTHCHECK)).code, 0)
    t.equal(await service.stop(), 0)
    t.equal((await inside(image.HEALTHCHECK)).code, 1)
  },
)

const composeConfig = async (t, cwd, ...args) =>
  parse(await mustRun(t, 'docker-compose', [...args, 'config'], { cwd })).services

t.test(
  'the compose file is valid as it is, and takes every setting from .env',
  needs('docker-compose'),
  async (t) => {
    const cwd = copyOfProject(t)
    const { auth, 'auth-redis': redis } = await composeConfig(t, cwd)
    t.notOk(redis.ports)
    t.match(JSON.stringify(auth.ports), /127\.0\.0\.1.*8098/)
    t.equal(loadConfig(auth.environment).redis.host, 'auth-redis')

    // The image fixes these two.
    const names = SETTING_NAMES.filter((name) => !['HOST', 'DATA_DIR'].includes(name))
    writeFileSync(join(cwd, '.env'), names.map((name) => `${name}=1234\n`).join(''))
    const { environment } = (await composeConfig(t, cwd)).auth
    t.strictSame(
      names.filter((name) => environment[name] !== '1234'),
      [],
    )
  },
)

t.test(
  'the example compose file is valid, and publishes only the proxy',
  needs('docker-compose'),
  async (t) => {
    const services = await composeConfig(t, ROOT, '-f', 'docker/compose.example.yml')
    t.strictSame(
      Object.keys(services).filter((name) => services[name].ports),
      ['caddy'],
    )
    t.equal(loadConfig(services.auth.environment).publicUrl, 'http://localhost:8080')
  },
)

t.test('the shipped Redis configuration appends and never evicts', needs('redis-server'), async (t) => {
  const redis = await startRedis(t, { config: join(ROOT, 'docker/redis.conf') })
  t.equal((await redis.call('config', 'get', 'appendonly'))[1], 'yes')
  t.equal((await redis.call('config', 'get', 'maxmemory-policy'))[1], 'noeviction')
})

t.test(
  "an app's stack includes the service, hardened, and the app's own variables stay out",
  needs('compose2', 'redis-server'),
  async (t) => {
    const cwd = scratch(t)
    symlinkSync(ROOT, join(cwd, 'nostr-auth'))
    writeFileSync(join(cwd, 'compose.yml'), snippetText('compose.yml'))
    const own = SETTING_NAMES.map((name) => `${name}=the-apps-own\n`).join('')
    const config = async (more) => {
      writeFileSync(join(cwd, '.env'), own + more)
      return parse(await mustRun(t, which('compose2'), ['config'], { cwd })).services
    }
    const { auth, 'auth-redis': redis } = await config(
      snippetText('.env beside').replace('whsec_...', newWebhookSecret()),
    )
    t.notMatch(JSON.stringify([auth, redis]), /the-apps-own|"bind"/)
    t.ok(existsSync(join(auth.build.context, 'Dockerfile')))
    t.match(loadConfig(auth.environment), {
      port: 8098,
      redis: { host: 'auth-redis' },
      tokenHook: { url: /app:3000/ },
    })
    t.strictSame(
      Object.keys(auth.environment).filter((name) => !SETTING_NAMES.includes(name)),
      [],
    )
    const main = parse(read('docker-compose.yml')).services.auth
    for (const field of ['read_only', 'cap_drop', 'security_opt', 'logging', 'restart'])
      t.strictSame(auth[field], main[field], field)
    const source = 'https://git.example/nostr-auth.git#main'
    t.equal((await config(`NOSTR_AUTH_SOURCE=${source}\n`)).auth.build.context, source)

    const running = await startRedis(t, { args: redis.command.slice(1) })
    for (const [, name, value] of read('docker/redis.conf').matchAll(/^([a-z-]+) "?(\w*)/gm))
      t.equal((await running.call('config', 'get', name))[1], value.replace('512mb', 2 ** 29), name)
  },
)

t.test('quotation marks that "docker run --env-file" keeps are removed', async (t) => {
  const service = await startService(t, {
    TOKEN_AUDIENCE: '"my-api"',
    API_KEYS: `'${API_KEY}'`,
    APP_NAME: '""',
  })
  t.equal((await service.introspect((await service.login()).body.access_token)).body.aud, 'my-api')
})

t.test('what init writes works with the compose file', needs('docker-compose'), async (t) => {
  const cwd = scratch(t)
  cpSync(join(ROOT, 'docker-compose.yml'), join(cwd, 'docker-compose.yml'))
  await cli(t, ['init', newUser().npub, '--url', 'https://auth.example.com'], {}, cwd)
  const { environment, volumes } = (await composeConfig(t, cwd)).auth
  t.match(loadConfig(environment), {
    publicUrl: 'https://auth.example.com',
    accessFile: 'docker/access.yaml',
    singleSignOn: true,
  })
  t.match(JSON.stringify(volumes), /app\/docker/)
  t.ok(
    statSync(join(cwd, 'docker/access.yaml')).mode & 0o004,
    "the container's user can read the access file",
  )
})
