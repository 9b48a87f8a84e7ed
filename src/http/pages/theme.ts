// THEME_DIR: the operator's logo and stylesheet. They are read once, so no request can reach another file.
import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { causeOf, OperatorError } from '../../errors.js'
import { decodeEditedFile } from '../../text.js'

const MAX_KIBIBYTES = 512
const LOGOS = ['logo.svg', 'logo.png', 'logo.webp']
const STYLESHEET = 'custom.css'

export interface Theme {
  files: ReadonlyMap<string, Buffer>
  /** The names of those that are there. */
  logo: string | undefined
  stylesheet: string | undefined
}

export async function readTheme(folder: string | undefined): Promise<Theme> {
  const files = new Map<string, Buffer>()
  const names = folder
    ? await readdir(folder).catch((error) => {
        throw new OperatorError(`THEME_DIR: ${folder} is not a folder that can be read (${causeOf(error)}).`)
      })
    : []
  const [logo, stylesheet] = [LOGOS, [STYLESHEET]].map((known) => known.find((name) => names.includes(name)))
  if (logo) files.set(logo, await readBounded(join(folder ?? '', logo)))
  if (stylesheet)
    files.set(stylesheet, Buffer.from(decodeEditedFile(await readBounded(join(folder ?? '', stylesheet)))))
  return { files, logo, stylesheet }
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
