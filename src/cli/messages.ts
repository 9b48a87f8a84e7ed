import { readCatalogue } from '../languages/catalogue.js'
import { writeOut } from './output.js'

/** It is ASCII, which every shell passes on. */
export async function printMessages(): Promise<void> {
  const english = Object.fromEntries(readCatalogue().map((key) => [key, key]))
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
  await writeOut(`${JSON.stringify(english, null, 2).replace(/[^\n -~]/g, escaped)}\n`)
}
