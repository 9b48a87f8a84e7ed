// The browser tests run in a made-up language: English, with marks around all that comes from the catalogue. A script
// in each page takes the marks out before a test can see them, and reports the text that had none.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { readCatalogue } from '../../dist/pages/languages/catalogue.js'
import { ROOT } from './system.js'

export const MADE_UP = 'en-XA'

/** Settings for every service that a test starts. It is empty until the test's file starts a browser. */
export const FOR_BROWSERS = {}

/** The marks leave out the values, so that English among those is found too. */
const marked = (key) =>
  key
    .split(/(\{\w+\})/)
    .map((piece, index) => (index % 2 || !piece ? piece : `\ue000${piece}\ue001`))
    .join('')

export function addMadeUpLanguage() {
  if (FOR_BROWSERS.THEME_DIR) return
  const folder = mkdtempSync(join(tmpdir(), 'nostr-auth-'))
  process.on('exit', () => rmSync(folder, { recursive: true }))
  mkdirSync(join(folder, 'messages'))
  const messages = Object.fromEntries(readCatalogue().map((key) => [key, marked(key)]))
  writeFileSync(join(folder, `messages/${MADE_UP}.json`), JSON.stringify(messages))
  FOR_BROWSERS.THEME_DIR = folder
}

/** Runs in the page. */
function watch(tag) {
  const seen = new WeakMap()
  function clean(node) {
    const text = node.nodeValue
    // The parser may not have reached the end of a text yet.
    if (seen.get(node) === text || /\ue000[^\ue001]*$/.test(text)) return
    const unmarked = text.replace(/\ue000.*?\ue001/gs, '\n')
    // Intl writes the times, and a browser that runs scripts takes the markup in a noscript for text.
    const isProse = /\p{L}/u.test(unmarked) && !node.parentElement?.matches('time, head noscript')
    if (isProse) window.reportUnmarked(unmarked)
    seen.set(node, text.replace(/[\ue000\ue001]/g, ''))
    if (seen.get(node) !== text) node.nodeValue = seen.get(node)
  }
  function visit(node) {
    if (node.nodeType === Node.TEXT_NODE && !node.parentElement?.matches('script, style, option[lang]'))
      clean(node)
    for (const attribute of node.attributes ?? [])
      if (/^(aria-label|alt|title|placeholder)$/.test(attribute.name)) clean(attribute)
    for (const child of node.childNodes) visit(child)
  }
  new MutationObserver(() => document.documentElement?.lang === tag && visit(document)).observe(document, {
    subtree: true,
    childList: true,
    characterData: true,
    attributes: true,
  })
}

/** Names that the source has, and that are the same in every language. */
const NAMES = /^(Alby|Amber|Primal|Aegis|Clave|Windows|Android|My app)$/

let source
function sourceOfPages() {
  source ??= readdirSync(join(ROOT, 'src'), { recursive: true })
    .filter((path) => /\.tsx?$/.test(path) && !/^(cli|config)\b/.test(path))
    .map((path) => readFileSync(join(ROOT, 'src', path), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, ''))
    .join('')
  return source
}

/** Names, roles and dates have no marks either. They differ from a forgotten sentence in that the source lacks them. */
function isFromSource(text) {
  return (text.match(/[a-z][a-z’' ]*[a-z]/gi) ?? [])
    .filter((words) => !NAMES.test(words))
    .some((words) =>
      words.includes(' ')
        ? sourceOfPages().includes(words)
        : /^[A-Z][a-z]/.test(words) && new RegExp(`['"\`>]\\s*${words}\\b`).test(sourceOfPages()),
    )
}

/** Calls `onFound` once with each text that this profile's pages show, and that is not from the catalogue. */
export async function watchForUntranslated(context, onFound) {
  const seen = new Set()
  await context.exposeFunction('reportUnmarked', (text) => {
    if (!seen.has(text) && isFromSource(text)) onFound(text)
    seen.add(text)
  })
  await context.addInitScript(watch, MADE_UP)
}
