// Runs the commands in each example's README. Only the ports are changed.

import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { openPage, press, startBrowser } from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { needsRegistry } from '../helpers/install.js'
import { bearer } from '../helpers/session-calls.js'
import { freePort, ROOT, scratch, start, until } from '../helpers/system.js'

/** A folder like a built clone, and the README's commands and outputs. */
async function copyExample(t, name) {
  const ports = { 8098: await freePort(), 3000: await freePort() }
  const cwd = scratch(t)
  const folder = join(cwd, 'examples', name)
  cpSync(join(ROOT, 'examples', name), folder, {
    recursive: true,
    filter: (path) => !/examples.*(node_modules|package-lock)/.test(path),
  })
  for (const file of readdirSync(folder, { recursive: true }).filter((file) => file.includes('.')))
    writeFileSync(
      join(folder, file),
      readFileSync(join(folder, file), 'utf8').replace(/\b(8098|3000)\b/g, (port) => ports[port]),
    )
  // Without the build that comes before a start, which would disturb the other tests.
  const { prestart: _, ...scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'))).scripts
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ scripts }))
  symlinkSync(join(ROOT, 'dist'), join(cwd, 'dist'))

  const blocks = [...readFileSync(join(folder, 'README.md'), 'utf8').matchAll(/```\w*\n(.*?)```/gs)].map(
    ([, text]) => text,
  )
  const options = { cwd, env: { PORT: ports[8098], npm_config_prefer_offline: true } }
  async function serve(command, url) {
    const running = start(t, 'sh', ['-c', command], options)
    await until(() => fetch(url).catch(() => Promise.reject(new Error(running.stderr))), 120_000)
  }
  return {
    blocks,
    options,
    serve,
    service: `http://localhost:${ports[8098]}`,
    app: `http://localhost:${ports[3000]}`,
  }
}

t.test('the single-page app signs in, calls its API and signs out', needsRegistry('chromium'), async (t) => {
  const { blocks, serve, service, app } = await copyExample(t, 'single-page-app')
  await serve(blocks[0], service)
  await serve(blocks[1], app)
  const user = newUser()
  const page = await openPage(t, await startBrowser(t), app, { user })
  for (const label of ['Sign in', 'Sign in with Nostr', 'Continue']) await press(page, label)
  t.strictSame(
    JSON.parse(await page.getByText('hello').textContent()),
    JSON.parse(blocks[2].replace('npub1...', user.npub)),
  )
  const { id_token } = JSON.parse(
    await page.evaluate("Object.entries(sessionStorage).find(([name]) => name.startsWith('oidc.user'))[1]"),
  )
  for (const headers of [{}, bearer(id_token)])
    t.equal((await fetch(`${app}/api/hello`, { headers })).status, 401)
  for (const label of ['Sign out', 'Sign in']) await press(page, label)
  await t.resolves(page.getByRole('button', { name: 'Sign in with Nostr' }).waitFor())
})
