// The language of a request, and a page's script in it.

import type { FastifyRequest } from 'fastify'
import { rawQuery } from '../core/http/request.js'
import { readLanguageCookie } from './cookies.js'
import { BUNDLE } from './html.js'
import { baseOf, readCatalogue } from './languages/catalogue.js'
import type { PageLanguage } from './languages/languages.js'
import { wishesIn } from './languages/languages.js'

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

const SCRIPTS = new WeakMap<PageLanguage, Map<string, string>>()

/** One of the bundled scripts, with its sentences in one language. */
export function scriptIn(language: PageLanguage, name: string): string {
  const scripts = SCRIPTS.get(language) ?? new Map<string, string>()
  const script = scripts.get(name) ?? filled(BUNDLE.get(name) ?? '', language)
  SCRIPTS.set(language, scripts.set(name, script))
  return script
}

/** Fills the gaps that scripts/gather-messages.js has left. In the script, each translation is then its own key. */
function filled(script: string, { tag, messages }: PageLanguage): string {
  const keys = readCatalogue()
  const textOf = (key = ''): string => messages[key] ?? key
  const pluralForms = Object.entries(messages)
    .filter(([key]) => key !== baseOf(key))
    .map(([key, text]) => [textOf(baseOf(key)) + key.slice(baseOf(key).length), text])
  // It may stand inside a script element, which "<" could end.
  const asCode = (value: unknown): string => JSON.stringify(value).replaceAll('<', '\\u003c')
  return script.replace(/"SENTENCE_(\d+)"|PAGE_LANGUAGE|"\.\/remote\.js"/g, (gap, place) => {
    if (place) return asCode(textOf(keys[place]))
    return asCode(
      gap === 'PAGE_LANGUAGE'
        ? { tag, messages: Object.fromEntries(pluralForms) }
        : `./remote.js?lang=${tag}`,
    )
  })
}
