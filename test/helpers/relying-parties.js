// Real relying parties, configured as their own docs say. Each is on a site of its own.
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { dirname, join } from 'node:path'
import { ExpressAuth } from '@auth/express'
import express from 'express'
import { auth } from 'express-openid-connect'
import { SECRET } from './provider.js'
import { snippetText } from './snippets.js'
import { ROOT, scratch, start, until, which } from './system.js'

function serve(t, port, handler) {
  const server = createServer(handler).listen(port, '127.0.0.1')
  t.teardown(() => server.close().closeAllConnections())
}

/** /app/ is for anyone who signs in, and /app/staff/ for that group. Answers carry the user's claims. */
export async function startApache(t, port, issuer) {
  const folder = scratch(t)
  chmodSync(folder, 0o755)
  mkdirSync(join(folder, 'app/staff'), { recursive: true })
  for (const page of ['bye', 'app/home', 'app/staff/home'])
    writeFileSync(join(folder, `${page}.html`), `<p>${page}`)
  const modules = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'headers', 'auth_openidc'].map(
    (name) => `LoadModule ${name}_module ${dirname(which('mod_auth_openidc.so'))}/mod_${name}.so`,
  )
  writeFileSync(
    join(folder, 'conf'),
    `${modules.join('\n')}
    ServerName apache.localhost
    Listen 127.0.0.1:${port}
    PidFile ${folder}/pid
    DefaultRuntimeDir ${folder}
    ErrorLog ${folder}/log
    User www-data
    Group www-data
    DocumentRoot ${folder}
    <Location />
      ForceType text/html
    </Location>
    Header set Cache-Control no-store
    ${snippetText('apache.conf', { 'https://auth.example.com': issuer, 'https://app.example.com': `http://apache.localhost:${port}` }).replace('"SECRET"', `"${SECRET}"`)}
    OIDCInfoHook access_token userinfo
    <Location /app/staff/>
      Require claim groups:staff
    </Location>`,
  )
  const running = start(t, which('apache2'), ['-f', join(folder, 'conf'), '-DFOREGROUND'])
  await until(() => fetch(`http://localhost:${port}`).catch(() => Promise.reject(new Error(running.stderr))))
}

export function startAuthJs(t, port, issuer) {
  const provider = {
    id: 'nostr',
    name: 'Nostr',
    type: 'oidc',
    issuer,
    clientId: 'authjs',
    clientSecret: SECRET,
  }
  const handler = ExpressAuth({ providers: [provider], secret: 'passphrase', trustHost: true })
  serve(
    t,
    port,
    express()
      .use('/auth', handler)
      .get('/', (_request, response) => response.send('home')),
  )
}

/** Auth0's middleware. Its sessions are cookies, so it keeps a list of those that were signed out. */
export function startExpress(t, port, issuer) {
  const ended = new Map()
  const store = {
    get: async (id) => ended.get(id),
    set: async (id, value) => void ended.set(id, value),
    destroy: async (id) => void ended.delete(id),
  }
  const middleware = auth({
    issuerBaseURL: issuer,
    baseURL: `http://express.localhost:${port}`,
    clientID: 'express',
    clientSecret: SECRET,
    secret: 'a passphrase that is long enough',
    authorizationParams: { response_type: 'code' },
    idpLogout: true,
    backchannelLogout: { store },
  })
  serve(
    t,
    port,
    express()
      .use(middleware)
      .get('/', (_request, response) => response.send('<p>express/home')),
  )
}

/** Every page has oidc-client-ts's `manager`. */
export function startSinglePageApp(t, port, issuer) {
  const library = readFileSync(join(ROOT, 'node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js'))
  const url = `http://spa.localhost:${port}/`
  const settings = {
    authority: issuer,
    client_id: 'spa',
    redirect_uri: `${url}callback`,
    post_logout_redirect_uri: url,
    scope: 'openid profile',
    loadUserInfo: true,
  }
  const page = `<script src="/lib.js"></script><script>manager = new oidc.UserManager(${JSON.stringify(settings)})</script>`
  serve(t, port, (request, response) => {
    const isScript = request.url === '/lib.js'
    response
      .setHeader('content-type', isScript ? 'text/javascript' : 'text/html')
      .end(isScript ? library : page)
  })
}
