import { readdirSync, readFileSync } from 'node:fs'

const FOLDER = new URL('../../web/', import.meta.url)

/** The files that scripts/bundle-page.js made, by name. */
export const BUNDLE: ReadonlyMap<string, string> = new Map(
  readdirSync(FOLDER).map((name) => [name, readFileSync(new URL(name, FOLDER), 'utf8')]),
)
