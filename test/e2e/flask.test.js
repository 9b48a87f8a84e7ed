// examples/flask, set up by the commands of its README.

import { cpSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { CLI, startService } from '../helpers/service.js'
import { read } from '../helpers/snippets.js'
import {
  findPython,
  freePort,
  mustRun,
  needs,
  PYTHON_MODULES,
  ROOT,
  run,
  scratch,
  start,
  until,
} from '../helpers/system.js'

t.test(
  'the Flask example passes its own tests, and links a key in a browser',
  needs('flask', 'chromium'),
  async (t) => {
    const [cwd, port, python, user] = [
      scratch(t),
      await freePort(),
      findPython(PYTHON_MODULES.flask),
      newUser(),
    ]
    cpSync(join(ROOT, 'examples/flask'), join(cwd, 'examples/flask'), { recursive: true })
    symlinkSync(join(ROOT, 'dist'), join(cwd, 'dist'))
    const readme = read('examples/flask/README.md')
    const added = await mustRun(
      t,
      'sh',
      [
        '-c',
        readme
          .match(/^(npm run -s|echo).*/gm)
          .join('\n')
          .replace('npm run -s nostr-auth --', `${process.execPath} ${CLI}`),
      ],
      { cwd },
    )
    const service = await startService(t, {}, { cwd })
    const env = {
      PORT: service.port,
      NOSTR_AUTH_URL: service.url,
      NOSTR_AUTH_SECRET: /secret +(\w{64})/.exec(added)[1],
      FLASK_RUN_PORT: port,
    }
    const [serving, testing] = readme.match(/(?<=^python3 ).*/gm).map((line) => line.split(' '))
    t.match(await run(t, python, testing, { cwd, env }), { code: 0, stderr: /Ran 5 tests/ })

    start(t, python, serving, { cwd, env })
    const url = `http://127.0.0.1:${port}/`
    await until(() => fetch(url))
    const page = await openPage(t, await startBrowser(t), url, { user })
    await page.getByLabel('Name').fill('first')
    await page.getByLabel('Password').fill('a password')
    await press(page, 'Create an account')
    async function signWithNostr(label) {
      await press(page, label)
      await page.getByText('Sign in to Example app').waitFor()
      await press(page, 'Sign in with Nostr')
      await page.getByText(user.pubkey).waitFor()
    }
    await signWithNostr('Link a Nostr key')
    await press(page, 'Sign out')
    await signWithNostr('Sign in with Nostr')
    t.match(await page.textContent('h1'), 'Hello, first')

    // The app's session ends by itself, while the service's goes on.
    await page.context().clearCookies({ domain: '127.0.0.1' })
    await page.goto(url)
    await press(page, 'Sign in with Nostr')
    await page.getByText('Sign in to Example app').waitFor()
    await page.goto(url)
    await page.getByLabel('Name').fill('first')
    await page.getByLabel('Password').fill('a password')
    await press(page, 'Sign in')
    await press(page, 'Sign out')
    await page.getByText('Do you want to sign out?').waitFor()
    await press(page, 'Sign out')
    await press(page, 'Sign in with Nostr')
    await page.getByText('Sign in to Example app').waitFor()
    t.equal(await page.evaluate(async () => (await fetch('me')).status), 401, 'the next person must sign')
  },
)
