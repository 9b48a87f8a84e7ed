// docs/operating/production.md, as far as it goes with no Docker engine and no running systemd.

import { appendFileSync, cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { parse } from 'yaml'
import { addAuthenticator, followPasskeyLink, openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser, sha256 } from '../helpers/events.js'
import { send } from '../helpers/proxies.js'
import { startRedis } from '../helpers/redis.js'
import { cli, startService } from '../helpers/service.js'
import { pathWithCommand, read, snippetText } from '../helpers/snippets.js'
import { freePort, mustRun, needs, ROOT, run, scratch, start, until, which } from '../helpers/system.js'

t.test(
  'a private service behind TLS, backed up and restored',
  needs('caddy', 'chromium', 'redis-server', 'tar'),
  async (t) => {
    const [user, PORT, tlsPort, appPort] = [newUser(), await freePort(), await freePort(), await freePort()]
    const DOMAIN = `club.localhost:${tlsPort}`
    const env = { DOMAIN, NPUB: user.npub, PATH: pathWithCommand(t) }
    function newServer() {
      const cwd = scratch(t)
      mkdirSync(join(cwd, 'data'))
      cpSync(join(ROOT, 'deploy'), join(cwd, 'deploy'), { recursive: true })
      const helpers = 'umask 027; setup() { nostr-auth "$@"; }; auth() { "$@"; }'
      return {
        cwd,
        follow: (name) => mustRun(t, 'sh', ['-c', `${helpers}\n${snippetText(name)}`], { cwd, env }),
        followFailing: (name, step) =>
          run(t, 'sh', ['-c', `auth() { [ "$1" != ${step} ] && "$@"; }\n${snippetText(name)}`], { cwd, env }),
      }
    }

    const first = newServer()
    await first.follow('settings.sh')
    const redis = await startRedis(t, { password: 'secret' })
    appendFileSync(
      join(first.cwd, '.env'),
      `REDIS_URL=${redis.url}\nTRUST_PROXY=127.0.0.1,::1\nPORT=${PORT}\n`,
    )
    const accessFile = join(first.cwd, 'docker/access.yaml')
    writeFileSync(accessFile, readFileSync(accessFile, 'utf8').replace('#personal', 'personal'))
    const service = await startService(t, { PORT }, first)
    t.ok(await until(() => service.stdout.includes(`Sign in at https://auth.${DOMAIN}/auth/nostr/login`)))
    start(t, process.execPath, [join(ROOT, 'docker/example-app.mjs')], {
      env: { PORT: appPort, HOST: '127.0.0.1' },
    })
    const caddyfile = readFileSync(join(first.cwd, 'Caddyfile'), 'utf8')
    const cwd = scratch(t)
    // It must not touch this machine's own trust store, or its port 80.
    writeFileSync(
      join(cwd, 'Caddyfile'),
      caddyfile.replace('admin off', '$&\nskip_install_trust\nauto_https disable_redirects'),
    )
    const caddy = start(t, 'caddy', ['run'], {
      cwd,
      env: { HOME: cwd, AUTH_ADDRESS: `localhost:${PORT}`, APP_ADDRESS: `127.0.0.1:${appPort}` },
    })
    await until(
      () =>
        caddy.stderr.match(/certificate obtained/g)?.length >= 2 || Promise.reject(new Error(caddy.stderr)),
    )
    t.match(await cli(t, ['doctor'], {}, first.cwd), { code: 0, stdout: /is running at/ })

    const page = await openPage(t, await startBrowser(t, '--ignore-certificate-errors'), 'about:blank', {
      user,
    })
    await addAuthenticator(page)
    await followPasskeyLink(
      page,
      (await cli(t, ['passkeys', 'link', user.npub], {}, first.cwd)).stdout.trim(),
    )
    t.match(await page.textContent('header'), 'Chess club')
    await page.getByRole('link', { name: 'Example app' }).click()
    await page.getByText(`Hello, ${user.npub}`).waitFor()
    const making = ['tokens', 'new', user.npub, '--app', `https://app.${DOMAIN}`, '--name', 'cron']
    const token = (await cli(t, making, {}, first.cwd)).stdout.trim()
    const keySet = (await service.send('/.well-known/jwks.json')).body

    await first.follow('backup.sh')
    const backup = () =>
      ['settings.tar', 'data.tar', 'roster.json'].map((name) =>
        sha256(readFileSync(join(first.cwd, 'backup', name))),
      )
    const good = backup()
    for (const step of ['tar', 'nostr-auth'])
      t.strictSame(
        [(await first.followFailing('backup.sh', step)).code, backup()],
        [1, good],
        `${step} fails`,
      )
    await service.stop()
    await redis.call('FLUSHALL')
    const second = newServer()
    cpSync(join(first.cwd, 'backup'), join(second.cwd, 'backup'), { recursive: true })
    t.match(await second.follow('restore.sh'), /personal tokens work again/)
    const restored = await startService(t, { PORT }, second)
    t.strictSame((await restored.send('/.well-known/jwks.json')).body, keySet)
    await page.reload()
    await press(page, 'Sign in with Nostr')
    await press(page, 'Use your passkey')
    await page.getByText(`Hello, ${user.npub}`).waitFor()
    const answer = await send(`https://localhost:${tlsPort}`, '/', {
      host: `app.${DOMAIN}`,
      'x-personal-token': token,
    })
    t.match(answer.body, `Hello, ${user.npub}`)
  },
)

t.test('the two Caddyfiles guard an app in the same way', async (t) => {
  const guardIn = (path) =>
    /^\(nostr-auth\) {.*?^}/ms.exec(read(path))[0].replace(/{\$AUTH_ADDRESS.*?}/g, 'auth:8098')
  t.equal(guardIn('deploy/Caddyfile'), guardIn('docker/Caddyfile'))
})

t.test('the unit is valid and hardened', needs('systemd-analyze'), async (t) => {
  const unit = join(ROOT, 'deploy/nostr-auth.service')
  t.strictSame(await run(t, which('systemd-analyze'), ['verify', unit]), { code: 0, stdout: '', stderr: '' })
  t.equal(
    (await run(t, which('systemd-analyze'), ['security', '--offline=true', '--threshold=20', unit])).code,
    0,
  )
})

t.test('the compose files fit together, and publish only Caddy', needs('docker-compose'), async (t) => {
  const cwd = scratch(t)
  for (const path of ['docker-compose.yml', 'deploy'])
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true })
  await cli(
    t,
    ['init', newUser().npub, '--url', 'https://auth.example.com', '--name', 'Chess $club #1'],
    {},
    cwd,
  )
  appendFileSync(join(cwd, '.env'), 'COMPOSE_FILE=docker-compose.yml:deploy/compose.yml\n')
  const { services } = parse(
    await mustRun(t, 'docker-compose', ['config'], { cwd, env: { NODE_EXTRA_CA_CERTS: 'docker/ca.pem' } }),
  )
  t.match(services.auth.environment, {
    APP_NAME: /^Chess \$+club #1$/,
    TRUST_PROXY: '172.16',
    NODE_EXTRA_CA_CERTS: 'docker/ca.pem',
  })
  t.strictSame([services.app.ports, services['auth-redis'].ports], [undefined, undefined])
  t.match(JSON.stringify(services.auth.ports), '127.0.0.1')
})

t.test('git ignores every backup that the manual makes', needs('git'), async (t) => {
  const cwd = scratch(t)
  cpSync(join(ROOT, '.gitignore'), join(cwd, '.gitignore'))
  await mustRun(t, 'git', ['init', '-q'], { cwd })
  const paths = ['backup/data.tar', 'data-backup/key-1.json', 'roster.json', 'Caddyfile']
  t.strictSame((await mustRun(t, 'git', ['check-ignore', ...paths], { cwd })).trim().split('\n'), paths)
})
