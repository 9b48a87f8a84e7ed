// The language of a request, and the messages that a page's script needs in it.

import type { FastifyRequest } from 'fastify'
import { baseOf, readCatalogue } from '../../languages/catalogue.js'
import type { PageLanguage } from '../../languages/languages.js'
import { wishesIn } from '../../languages/languages.js'
import { readLanguageCookie } from '../cookies.js'
import { rawQuery } from '../request.js'
import { BUNDLE } from './html.js'

/** `first` is the language of the page that asks, for its script and its refusals. */
export function languageOf(request: FastifyRequest, first?: string | null): PageLanguage {
  const fromApp = new URLSearchParams(rawQuery(request)).get('ui_locales')?.split(' ', 8) ?? []
  const wishes = [
    first ?? '',
    readLanguageCookie(request) ?? '',
    ...fromApp,
    ...wishesIn(request.headers['accept-language']),
  ]
  return request.server.site.theme.languages.choose(wishes)
}

const PRELUDES = new WeakMap<PageLanguage, Map<string, string>>()

/** A script, after its own sentences in one language. They travel together, so that no upgrade can part them. */
export function withMessages(script: string, language: PageLanguage): string {
  const preludes = PRELUDES.get(language) ?? new Map<string, string>()
  const prelude = preludes.get(script) ?? preludeOf(script, language)
  PRELUDES.set(language, preludes.set(script, prelude))
  return prelude + BUNDLE.get(script)
}

function preludeOf(script: string, { tag, messages }: PageLanguage): string {
  const names = readCatalogue().scripts[script] ?? {}
  const english = Object.keys(names).map((key) => [key, key] as const)
  const used = [...english, ...Object.entries(messages)].flatMap(([key, text]) => {
    const base = baseOf(key)
    return names[base] ? [[names[base] + key.slice(base.length), text]] : []
  })
  // It may stand inside a script element, which "<" could end.
  return `self.pageLanguage=${JSON.stringify({ tag, messages: Object.fromEntries(used) }).replaceAll('<', '\\u003c')};`
}
