import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { openPage, press, shownNpub, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { copyOfProject, installGlobally, needsRegistry, npm } from '../helpers/install.js'
import { startService } from '../helpers/service.js'
import { brokenLinks } from '../helpers/snippets.js'
import { freePort, mustRun, needs, scratch } from '../helpers/system.js'

const options = needsRegistry()

async function assertLogsIn(t, bin) {
  const service = await startService(t, {}, { command: [bin, 'serve'] })
  t.match(JSON.parse(await mustRun(t, bin, ['login', service.url], { cwd: scratch(t) })), {
    token_type: 'Bearer',
  })
  t.equal((await service.send('/openapi.yaml')).status, 200)
  return service
}

t.test("the README's commands work on a fresh copy, and so does its packed tarball", options, async (t) => {
  const cwd = copyOfProject(t)
  writeFileSync(join(cwd, 'docker/clients.yaml'), 'secret')
  await npm(t, cwd, 'ci')
  const { port, stop } = await startService(t, {}, { command: ['npm', 'start'], cwd })
  const answer = await mustRun(t, 'npm', ['run', '-s', 'nostr-auth', 'login'], { cwd, env: { PORT: port } })
  t.match(JSON.parse(answer), { token_type: 'Bearer' })
  t.equal(await stop(), 0, 'SIGTERM reaches the service through npm')

  const tarball = join(cwd, (await npm(t, cwd, 'pack', '--silent')).trim())
  t.notMatch(await mustRun(t, 'tar', ['tf', tarball]), /package\/(data|test|\.env\n|docker\/clients)/)
  const { command, folder } = await installGlobally(t, tarball)
  t.strictSame(brokenLinks(folder), [])
  const installed = await assertLogsIn(t, command)

  await t.test('init and the commands work from it', async (t) => {
    const [cwd, PORT, { npub }] = [scratch(t), await freePort(), newUser()]
    await mustRun(t, command, ['init', npub], { cwd, env: { PORT } })
    const service = await startService(t, { PORT }, { command: [command, 'serve'], cwd })
    t.match(
      await mustRun(t, command, ['passkeys', 'link', npub], { cwd }),
      `${service.url}/auth/nostr/passkey#`,
    )
  })

  await t.test('its sign-in page works', needs('chromium'), async (t) => {
    const user = newUser()
    const page = await openPage(t, await startBrowser(t), `${installed.url}/login`, { user })
    await press(page, 'Sign in with Nostr')
    t.equal(await shownNpub(page), user.npub)
    t.equal((await installed.send('/auth/nostr/assets/remote.js')).status, 200)
  })
})

t.test('installed from a git URL, it logs a user in', options, async (t) => {
  const cwd = copyOfProject(t)
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com']
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'Copy']])
    await mustRun(t, 'git', args, { cwd })
  const empty = scratch(t)
  const tarball = (await npm(t, empty, 'pack', '--silent', `git+file://${cwd}`)).trim()
  await assertLogsIn(t, (await installGlobally(t, join(empty, tarball))).command)
})
