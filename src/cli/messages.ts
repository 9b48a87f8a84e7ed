import { readCatalogue } from '../pages/languages/catalogue.js'
import { toAsciiJson } from '../util/text.js'
import { writeOut } from './output.js'

export async function printMessages(): Promise<void> {
  await writeOut(`${toAsciiJson(Object.fromEntries(readCatalogue().map((key) => [key, key])))}\n`)
}
