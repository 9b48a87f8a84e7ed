// THEME_DIR: the operator's logo and stylesheet. They are read once, so no request can reach another file.

import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { fingerprint } from '../../auth/session-secrets.js'
import { causeOf, OperatorError } from '../../errors.js'
import { decodeEditedFile, quote } from '../../text.js'

const MAX_KIBIBYTES = 512
const LOGOS = ['logo.svg', 'logo.png', 'logo.webp']
const STYLESHEET = 'custom.css'

export interface Theme {
  files: ReadonlyMap<string, Buffer>
  /** The names of those that are there. */
  logo: string | undefined
  stylesheet: string | undefined
  /** Goes into their URLs, so that no browser keeps an older theme. */
  version: string
  warnings: string[]
}

export async function readTheme(folder = ''): Promise<Theme> {
  const files = new Map<string, Buffer>()
  const names = folder
    ? await readdir(folder).catch((error) => {
        throw new OperatorError(`THEME_DIR: ${folder} is not a folder that can be read (${causeOf(error)}).`)
      })
    : []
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
    warnings,
  }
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
