import { extname } from 'node:path'
import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { toSeconds } from '../../clock.js'
import { allowedRedirect, signInUrl, usesSingleSignOn } from '../../http/addresses.js'
import { sendReturnPage } from '../../http/pages/forwarding-pages.js'
import { BUNDLE } from '../../http/pages/html.js'
import { sendSignInPage } from '../../http/pages/sign-in-page.js'
import { rawQuery } from '../../http/request.js'
import { LOGIN_PATH } from './login.js'

const ASSET_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
}

export function pageRoutes(app: FastifyInstance, { config, clock }: Parts): void {
  app.get(LOGIN_PATH, (_request, reply) => sendSignInPage(reply, config))

  app.get('/auth/nostr/return', (_request, reply) => sendReturnPage(reply))

  // Relative, so that it holds under a path prefix.
  for (const path of ['/', '/login']) {
    app.get(path, (request, reply) =>
      reply.redirect(`.${LOGIN_PATH}${rawQuery(request).replace(/[^!-~]/g, '')}`),
    )
  }

  app.get<{ Params: { name: string } }>('/auth/nostr/assets/:name', (request, reply) => {
    const { name } = request.params
    const type = ASSET_TYPES[extname(name)]
    if (type && BUNDLE.has(name)) reply.type(type).send(BUNDLE.get(name))
    else reply.callNotFound()
  })

  // The page asks about one URL at a time, so that the list of configured ones stays private.
  app.get('/auth/nostr/context', async (request) => {
    const query = new URLSearchParams(rawQuery(request))
    const page = query.get('page') ?? ''
    const configured = config.baseUrls.some((base) => base + LOGIN_PATH === page)
    if (!configured) return { server_time: toSeconds(clock()), configured }
    const redirect = allowedRedirect(config, query.get('redirect'), page)
    const sign_in_at = usesSingleSignOn(config, page) ? signInUrl(config, redirect ?? page) : undefined
    return { server_time: toSeconds(clock()), configured, redirect, sign_in_at }
  })
}
