// Runs oauth2-proxy from the file in its recipe. Only addresses and secrets are changed, and what `edit` changes.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { SECRET } from './provider.js'
import { ROOT, scratchFile, start, until, which } from './system.js'

export const proxyClient = (port) => ({
  'oauth2-proxy': { secret: SECRET, redirect_uris: [`http://app.localhost:${port}/oauth2/callback`] },
})

export async function startOauth2Proxy(t, { port, issuer, appPort = 1, edit = (file) => file }) {
  const file = /# oauth2-proxy.cfg[^`]*/
    .exec(readFileSync(join(ROOT, 'docs/community/recipes/oauth2-proxy.md'), 'utf8'))[0]
    .replace('https://auth.example.com', issuer)
    .replace('https://app.example.com', `http://app.localhost:${port}`)
    .replace('"SECRET"', `"${SECRET}"`)
    .replace('COOKIE_SECRET', '0123456789abcdef'.repeat(2))
    .replace(/4180|3000/g, (found) => (found === '4180' ? port : appPort))
  const running = start(t, which('oauth2-proxy'), [
    '--config',
    scratchFile(t, `${edit(file)}cookie_secure = false\n`),
  ])
  await until(() =>
    fetch(`http://127.0.0.1:${port}/ping`).catch(() =>
      Promise.reject(new Error(running.stdout + running.stderr)),
    ),
  )
  return running
}
