// The operator's files in THEME_DIR/messages.

import { OperatorError } from '../../util/errors.js'
import type { Language } from '../../util/sentence.js'
import { decodeText, parseJsonObject, quote } from '../../util/text.js'
import { BUILT_IN, baseOf, placeholderFault, readCatalogue } from './catalogue.js'

const MAX_LENGTH = 2000

/** "pt" and "zh" name our own Portuguese and Chinese. */
function tagOf(name: string): string | undefined {
  try {
    const [tag] = Intl.getCanonicalLocales(name.replaceAll('_', '-'))
    return Object.keys(BUILT_IN).find((known) => known.startsWith(`${tag}-`)) ?? tag
  } catch {
    return undefined
  }
}

/** Empty if the parser does not say. */
function placeOfFault(source = ''): string {
  try {
    JSON.parse(source)
  } catch (error) {
    const position = /at position (\d+)/.exec((error as Error).message)?.[1]
    if (position) return ` (see line ${source.slice(0, Number(position)).split('\n').length})`
  }
  return ''
}

/** A sentence that the pages no longer have only gets a warning, so that an upgrade does not stop the start. */
export function parseMessages(name: string, bytes: Buffer, warnings: string[]): Language {
  const fault = (cause: string): OperatorError => new OperatorError(`THEME_DIR: messages/${name} ${cause}.`)
  const tag = tagOf(name.replace(/\.json$/i, ''))
  if (!tag) throw fault('is not named for a language. Example: it.json')
  const source = decodeText(bytes)
  const given = parseJsonObject(source)
  if (!given)
    throw fault(
      `is not one JSON object in UTF-8${placeOfFault(source)}. "nostr-auth messages" prints a file to start from`,
    )
  const known = new Set(readCatalogue())
  const messages: Record<string, string> = {}
  const unknown: string[] = []
  for (const [key, text] of Object.entries(given)) {
    if (typeof text !== 'string' || text.length > MAX_LENGTH)
      throw fault(`gives ${quote(key)} something other than a string of at most ${MAX_LENGTH} characters`)
    if (!known.has(baseOf(key))) unknown.push(key)
    else if (text.trim()) messages[key] = text
    const wrong = messages[key] === text && placeholderFault(key, text)
    if (wrong) throw fault(`has a mistake: its text for ${quote(key)} ${wrong}`)
  }
  if (unknown[0] !== undefined)
    warnings.push(
      `THEME_DIR: no page has ${unknown.length} of the keys in messages/${name}, such as ${quote(unknown[0])}.`,
    )
  return { tag, messages }
}
