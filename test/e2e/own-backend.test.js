import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { announced, openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { snippetText } from '../helpers/snippets.js'
import { findPython, freePort, mustRun, needs, ROOT, scratch, start, until } from '../helpers/system.js'

t.test(
  'the example shows a first sign-in, a new plan, an erasure and a ban',
  needs('chromium', 'flask', 'pyjwt', 'openssl'),
  async (t) => {
    const ports = { 8098: await freePort(), 5050: await freePort(), 4000: await freePort() }
    const moved = (text) => text.replace(/8098|5050|4000/g, (port) => ports[port])
    const root = scratch(t)
    const cwd = join(root, 'examples/own-backend')
    cpSync(join(ROOT, 'examples/own-backend'), cwd, { recursive: true })
    for (const name of ['dist', 'node_modules', 'package.json'])
      symlinkSync(join(ROOT, name), join(root, name))
    for (const name of ['app.py', 'notes-api.js', 'static/page.js'])
      writeFileSync(join(cwd, name), moved(readFileSync(join(cwd, name), 'utf8')))
    const env = { PORT: ports[8098], PATH: `${dirname(process.execPath)}:${process.env.PATH}` }
    const python = findPython('flask, requests, jwt')
    const script = moved(snippetText('start.sh')).replace('=10s', '=2s').replace('python3', python)
    start(t, 'sh', ['-c', `${script}export -p >settings; wait`], { cwd, env })
    const flask = (command) =>
      mustRun(t, 'sh', ['-c', `. ./settings; ${python} -m flask ${command}`], { cwd })
    const url = `http://localhost:${ports[5050]}`
    await until(
      async () => (await fetch(`${url}/auth/nostr/client.js`)).ok && fetch(`http://localhost:${ports[4000]}`),
    )

    const user = newUser()
    const page = await openPage(t, await startBrowser(t), url, { user, onUntranslated() {} })
    const shows = (pattern) => announced(page, pattern, 'status')
    await press(page, 'Sign in with Nostr')
    t.ok(await shows('user 1, on the plan free. You may keep 10 notes'))
    t.equal(
      (await page.evaluate("fetch('/auth/nostr/me').then((answer) => answer.json())")).npub,
      user.npub,
      'the cookie works too',
    )
    await flask('plan 1 pro')
    await until(async () => {
      await press(page, 'Ask both APIs')
      return page
        .getByText('plan pro. You may keep 1000 notes')
        .waitFor({ timeout: 500 })
        .then(() => true)
    })
    await press(page, 'Delete my account')
    await press(page, 'Sign in with Nostr')
    const [, id] = /user (\d+), on the plan free/.exec(await shows('plan free'))
    t.not(id, '1')
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, 'own backend.png') })

    await flask(`ban ${id}`)
    await until(
      async () =>
        (await page.reload()) &&
        page
          .getByText('You are signed out')
          .waitFor({ timeout: 500 })
          .then(() => true),
    )
    await press(page, 'Sign in with Nostr')
    t.ok(await shows('This account is closed.'))
    t.equal((await fetch(`${url}/hook`, { method: 'POST', body: '{}' })).status, 401)
    t.equal((await fetch(`${url}/auth/nostr/users`)).status, 404, "the operator's routes are not passed on")
    t.strictSame(page.faults, [])
  },
)
