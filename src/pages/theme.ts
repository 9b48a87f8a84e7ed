// THEME_DIR: the operator's logo, stylesheet and messages. They are read once, so no request can reach another file.

import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Config } from '../config/config.js'
import { fingerprint } from '../core/sessions/secrets.js'
import { causeOf, OperatorError } from '../util/errors.js'
import type { Language } from '../util/sentence.js'
import { decodeEditedFile, quote } from '../util/text.js'
import { Languages } from './languages/languages.js'
import { parseMessages } from './languages/own-messages.js'

const MAX_KIBIBYTES = 512
const MAX_LANGUAGES = 100
const LOGOS = ['logo.svg', 'logo.png', 'logo.webp']
const STYLESHEET = 'custom.css'

export interface Theme {
  files: ReadonlyMap<string, Buffer>
  /** The names of those that are there. */
  logo: string | undefined
  stylesheet: string | undefined
  /** Goes into their URLs, so that no browser keeps an older theme. */
  version: string
  languages: Languages
  warnings: string[]
}

export async function readTheme({
  themeDir: folder = '',
  defaultLanguage,
}: Pick<Config, 'themeDir' | 'defaultLanguage'>): Promise<Theme> {
  const files = new Map<string, Buffer>()
  const names = folder ? await namesIn(folder) : []
  const find = (known: string): string | undefined =>
    names.includes(known) ? known : names.find((name) => name.toLowerCase() === known)
  const [logo, stylesheet] = [LOGOS.find(find), [STYLESHEET].find(find)]
  const read = (known: string): Promise<Buffer> => readBounded(join(folder, find(known) ?? ''))
  if (logo) files.set(logo, await read(logo))
  if (stylesheet) files.set(stylesheet, Buffer.from(decodeEditedFile(await read(stylesheet))))
  const used = [...files.keys()].map(find)
  const warnings = names
    .filter((name) => /^(logo|custom)\b|\.css$/i.test(name) && !used.includes(name))
    .map(
      (name) =>
        `THEME_DIR: ${quote(name)} is not used. The pages take ${STYLESHEET}, and the first of ${LOGOS.join(', ')}.`,
    )
  return {
    files,
    logo,
    stylesheet,
    version: fingerprint(Buffer.concat([...files.values()])).slice(0, 8),
    languages: new Languages(
      await readMessages(find('messages') && join(folder, find('messages') ?? ''), warnings),
      defaultLanguage,
    ),
    warnings,
  }
}

async function readMessages(
  folder: string | undefined,
  warnings: string[],
): Promise<Map<string, Language['messages']>> {
  const own = new Map<string, Language['messages']>()
  if (!folder) return own
  // File managers and editors leave hidden files.
  for (const name of (await namesIn(folder)).filter((one) => !one.startsWith('.')).sort()) {
    if (!/\.json$/i.test(name)) {
      warnings.push(
        `THEME_DIR: ${quote(`messages/${name}`)} is not used, since its name does not end in .json.`,
      )
      continue
    }
    if (own.size >= MAX_LANGUAGES)
      throw new OperatorError(`THEME_DIR: messages has over ${MAX_LANGUAGES} languages.`)
    const { tag, messages } = parseMessages(name, await readBounded(join(folder, name)), warnings)
    own.set(tag, { ...own.get(tag), ...messages })
  }
  return own
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch((error) => {
    throw new OperatorError(`THEME_DIR: ${folder} is not a folder that can be read (${causeOf(error)}).`)
  })
}

async function readBounded(path: string): Promise<Buffer> {
  try {
    const stats = await stat(path)
    if (!stats.isFile()) throw new Error('it is not a file')
    if (stats.size > MAX_KIBIBYTES * 1024)
      throw new Error(`it is too large: the most is ${MAX_KIBIBYTES} KiB`)
    return await readFile(path)
  } catch (error) {
    throw new OperatorError(`THEME_DIR: ${path} cannot be used (${causeOf(error)}).`)
  }
}
