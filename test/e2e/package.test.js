import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { openPage, press, shownNpub, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { compile, copyOfProject, installGlobally, needsRegistry, npm } from '../helpers/install.js'
import { startService } from '../helpers/service.js'
import { brokenLinks } from '../helpers/snippets.js'
import { freePort, mustRun, needs, ROOT, scratch } from '../helpers/system.js'

const BOT = `
import { type Client, createClient } from 'nostr-auth-service/client'
import { generateSecretKey } from 'nostr-tools/pure'
import { PlainKeySigner } from 'nostr-tools/signer'

const auth: Client = createClient({ url: process.argv[2] as string, signer: new PlainKeySigner(generateSecretKey()) })
const npub: string = (await auth.signIn()).npub
const answer: Response = await auth.fetch(process.argv[2] + '/auth/nostr/me')
console.log(((await answer.json()) as { npub: string }).npub === npub)
await auth.signOut()
`

t.test(
  "the README's commands work on a fresh copy, and so does a tarball from its git URL",
  needsRegistry(),
  async (t) => {
    const cwd = copyOfProject(t)
    const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com']
    for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'Copy']])
      await mustRun(t, 'git', args, { cwd })
    writeFileSync(join(cwd, 'docker/clients.yaml'), 'secret')
    await npm(t, cwd, 'ci')
    const { port, stop } = await startService(t, {}, { command: ['npm', 'start'], cwd })
    const answer = await mustRun(t, 'npm', ['run', '-s', 'nostr-auth', 'login'], { cwd, env: { PORT: port } })
    t.match(JSON.parse(answer), { token_type: 'Bearer' })
    t.equal(await stop(), 0, 'SIGTERM reaches the service through npm')
    const [{ files }] = JSON.parse(
      (await npm(t, cwd, 'pack', '--dry-run', '--json', '--ignore-scripts')).replace(/^[^[]*/, ''),
    )
    t.notMatch(files.map(({ path }) => path).join('\n'), /^(data|test|\.env$|docker\/clients)/m)

    const empty = scratch(t)
    const tarball = (await npm(t, empty, 'pack', '--silent', `git+file://${cwd}`)).trim()
    const { command, folder } = await installGlobally(t, join(empty, tarball))
    t.strictSame(brokenLinks(folder), [])
    const installed = await startService(t, {}, { command: [command, 'serve'] })
    t.match(JSON.parse(await mustRun(t, command, ['login', installed.url], { cwd: empty })), {
      token_type: 'Bearer',
    })
    t.equal((await installed.send('/openapi.yaml')).status, 200)

    await t.test('its client compiles, and serves a bot', async (t) => {
      mkdirSync(join(empty, 'node_modules'))
      for (const path of [folder, join(ROOT, 'node_modules/nostr-tools')])
        symlinkSync(path, join(empty, 'node_modules', path.slice(dirname(path).length)))
      writeFileSync(join(empty, 'bot.mts'), BOT)
      t.hasStrict(await compile(t, empty, 'bot.mts'), { code: 0, stdout: '' })
      await mustRun(t, join(ROOT, 'node_modules/.bin/esbuild'), ['bot.mts', '--outfile=bot.mjs'], {
        cwd: empty,
      })
      t.equal(await mustRun(t, process.execPath, ['bot.mjs', installed.url], { cwd: empty }), 'true\n')
    })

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
  },
)
