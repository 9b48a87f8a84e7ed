// Runs the files in docker/ as they are shipped. Only their addresses are changed, and what `edit` changes.
import { readFileSync, writeFileSync } from 'node:fs'
import http from 'node:http'
import https from 'node:https'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { LOGIN } from './events.js'
import { startService } from './service.js'
import { bearer } from './session-calls.js'
import { freePort, ROOT, scratch, start, until, which } from './system.js'

export const PROXY_FILES = { caddy: 'Caddyfile', nginx: 'nginx.conf', traefik: 'traefik.yaml' }

const STARTS = {
  traefik(t, folder, file) {
    writeFileSync(join(folder, 'traefik.yaml'), file)
    const flags = [...file.match(/(?<=^# +)--.*/gm), '--global.checkNewVersion=false', '--log.level=WARN']
    // In another folder, or Traefik would take the file for its static configuration.
    return start(
      t,
      which('traefik'),
      flags.map((flag) => flag.replace('=traefik', `=${folder}/traefik`).replace('=:', '=127.0.0.1:')),
      { cwd: scratch(t) },
    )
  },
  caddy(t, folder, file) {
    writeFileSync(join(folder, 'Caddyfile'), file)
    return start(t, 'caddy', ['run'], { cwd: folder, env: { HOME: folder } })
  },
  nginx(t, folder, file) {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${folder}/${name};`,
    )
    const main = `daemon off; master_process off; pid ${folder}/pid; events {}`
    writeFileSync(join(folder, 'conf'), `${main} http { access_log off; ${temporary.join(' ')}\n${file} }`)
    return start(t, which('nginx'), ['-e', 'stderr', '-c', join(folder, 'conf')])
  },
}

/** Takes the "#" off each line that is switched off and not a comment, as an operator would. */
export const uncomment = (file) => file.replace(/^(\s*)#(?=[^ \n])|^( +)#(?= {2})/gm, '$1$2')

export async function startProxy(t, proxy, { port, authPort, appPort, edit, url }) {
  const addresses = { 'auth:8098': `localhost:${authPort}`, 8080: port }
  const file = edit(readFileSync(join(ROOT, 'docker', PROXY_FILES[proxy]), 'utf8')).replace(
    /auth:8098|(app|wiki):3000|8080/g,
    (address) => addresses[address] ?? `127.0.0.1:${appPort}`,
  )
  const running = STARTS[proxy](t, scratch(t), file)
  // Node does not resolve names under localhost.
  const answer = () =>
    send(url.replace(/\w+\.localhost/, 'localhost'), LOGIN, { host: new URL(url).host }).catch(() =>
      Promise.reject(new Error(running.stderr)),
    )
  await until(async () => (await answer()).status === 200)
  return running
}

/** The service, and a proxy in front of the app. `as(user)` gives the headers of a signed-in user. */
export async function protect(t, proxy, appPort, { env, edit = (file) => file, port, scheme = 'http' } = {}) {
  port ??= await freePort()
  const url = `${scheme}://localhost:${port}`
  const APP_URLS = `${url} http://wiki.localhost:${port} http://localhost:1`
  const service = await startService(t, { APP_URLS, TRUST_PROXY: '127.0.0.1', ...env })
  const running = await startProxy(t, proxy, { port, authPort: service.port, appPort, edit, url })
  const as = async (user, base = url) =>
    bearer((await service.login({ user, url: base + LOGIN })).body.access_token)
  return { url, port, service, as, running }
}

/** Not fetch, which would not let the test choose Host or spell a path its own way. */
export function send(url, path, headers, method = 'GET', body = undefined) {
  return new Promise((resolve, reject) => {
    const read = async (answer) =>
      resolve({ status: answer.statusCode, headers: answer.headers, body: await text(answer) })
    // Caddy's own CA signs the certificate.
    const options = { path, method, headers, agent: false, maxHeaderSize: 2 ** 20, rejectUnauthorized: false }
    const { request } = url.startsWith('https') ? https : http
    request(url, options, read).on('error', reject).end(body)
  })
}
