import { readdirSync, readFileSync } from 'node:fs'
import { extname } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { LOGIN_PATH } from '../../../auth/login.js'
import type { Parts } from '../../../auth/parts.js'
import { toSeconds } from '../../../clock.js'
import { escapeHtml, PAGE_HEADERS } from '../../html.js'
import { rawQuery } from '../../request.js'

const BUNDLE = new URL('../../../web/', import.meta.url)

const ASSET_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
}

export function pageRoutes(app: FastifyInstance, parts: Pick<Parts, 'config' | 'clock' | 'sessions'>): void {
  const { config, clock } = parts
  const page = renderPage(parts)
  const assets = readAssets()

  app.get(LOGIN_PATH, (_request, reply) => reply.headers(PAGE_HEADERS).send(page))

  // Relative, so that it holds under a path prefix.
  for (const path of ['/', '/login']) {
    app.get(path, (request, reply) =>
      reply.redirect(`.${LOGIN_PATH}${rawQuery(request).replace(/[^!-~]/g, '')}`),
    )
  }

  app.get<{ Params: { name: string } }>('/auth/nostr/assets/:name', (request, reply) => {
    const asset = assets.get(request.params.name)
    if (asset) reply.type(asset.type).send(asset.content)
    else reply.callNotFound()
  })

  // The page asks about one URL at a time, so that the list of configured ones stays private.
  app.get('/auth/nostr/context', async (request) => {
    const query = new URLSearchParams(rawQuery(request))
    const page = query.get('page') ?? ''
    const configured = config.baseUrls.some((base) => base + LOGIN_PATH === page)
    const redirect = configured ? allowedRedirect(query.get('redirect'), page, config.origins) : undefined
    return { server_time: toSeconds(clock()), configured, redirect }
  })
}

/** Judges the URL as parsed, and gives that whole form, so that the browser cannot read it another way. */
function allowedRedirect(
  target: string | null,
  page: string,
  origins: readonly string[],
): string | undefined {
  const url = target ? URL.parse(target, page) : null
  // Not url.origin, which also passes blob: URLs and those with a user part.
  return origins.some((origin) => url?.href.startsWith(`${origin}/`)) ? url?.href : undefined
}

function renderPage({ config, sessions }: Pick<Parts, 'config' | 'sessions'>): string {
  const values: Record<string, string> = {
    NAME: config.appName ?? '',
    RELAYS: config.nip46Relays.join(' '),
    SESSIONS: String(sessions.enabled),
  }
  const template = readFileSync(new URL('page.html', BUNDLE), 'utf8')
  return template.replace(/%([A-Z]+)%/g, (_match, name: string) => escapeHtml(values[name] ?? ''))
}

function readAssets(): Map<string, { type: string; content: Buffer }> {
  const assets = new Map<string, { type: string; content: Buffer }>()
  for (const name of readdirSync(BUNDLE)) {
    const type = ASSET_TYPES[extname(name)]
    if (type) assets.set(name, { type, content: readFileSync(new URL(name, BUNDLE)) })
  }
  return assets
}
