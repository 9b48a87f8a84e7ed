// What the pages add to the core's app: the site's name and theme, and refusals that a person reads.

import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { SendRefusal } from '../core/http/refusals.js'
import { refusalBody } from '../core/http/refusals.js'
import { inLanguage } from '../util/sentence.js'
import { acceptsHtml, routesFrom } from './html.js'
import { languageOf } from './language.js'
import { sendMessagePage } from './message-page.js'
import type { WaysOn } from './refusal-page.js'
import { refusalMessage } from './refusal-page.js'
import type { Theme } from './theme.js'

declare module 'fastify' {
  interface FastifyInstance {
    /** What every page may show. */
    site: Site
  }
  interface FastifyRequest {
    /** Set when a person will see the answer, so that a refusal is a page. */
    waysOn: WaysOn | undefined
    /** Goes into the refusal of a key that has signed, and may now ask to join. */
    joining: { ticket: string; has_asked: true | undefined } | undefined
  }
}

interface Site {
  name: string
  contactUrl: string | undefined
  theme: Theme
  isKeyless(pubkey: string): boolean
}

/** For each scope that has routes, since Fastify copies the fields of requests when a scope is made. */
export function addSite(scopes: FastifyInstance[], site: Site): void {
  scopes[0]?.decorate('site', site)
  for (const scope of scopes.toReversed()) scope.decorateRequest('waysOn').decorateRequest('joining')
}

export const sendRefusalOrPage: SendRefusal = (refusal, request, reply) => {
  if (request.is404 && refusal.code === 'not_found') {
    const mended = mendedLink(request)
    if (mended) return void reply.redirect(mended, 303)
    if (acceptsHtml(request)) request.waysOn = { appUrl: `${routesFrom(request)}login` }
  }
  if (request.waysOn) return void sendMessagePage(reply, refusalMessage(refusal, request.waysOn))
  // The sign-in page names its language, and shows this text in place of the English description.
  const tag = request.headers['x-page-language']
  const error_text =
    typeof tag === 'string'
      ? inLanguage(languageOf(request, tag), () => String(refusal.plainWords))
      : undefined
  reply.send({ ...refusalBody(refusal, request), ...request.joining, error_text })
}

/** Some chat apps escape a link's "#", or add a slash. Gives the address that was meant, relative to this request's. */
function mendedLink({ url, method }: FastifyRequest): string | undefined {
  const [, page, slash, secret] =
    /^\/auth\/nostr\/(invitation|passkey|recovery)(\/?)(?:%(?:25)*23([\w-]{0,64})[^/]*)?$/i.exec(url) ?? []
  if (method !== 'GET' || !page) return undefined
  return `${slash ? '../' : ''}${page.toLowerCase()}${secret === undefined ? '' : `#${secret}`}`
}
