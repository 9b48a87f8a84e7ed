import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { CLI } from './service.js'
import { ROOT, scratch } from './system.js'

export const read = (path) => readFileSync(join(ROOT, path), 'utf8')

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'examples')).map((name) => `examples/${name}/README.md`),
  ...readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

/** The block of the docs whose first line is a comment with this name. Only its addresses are changed. */
export function snippetText(name, addresses = {}) {
  const code = new RegExp(`\`\`\`\\w+\\n((?://|#) ${name}[^]*?)\`\`\``).exec(PAGES.map(read).join(''))[1]
  const pattern = Object.keys(addresses).join('|')
  return pattern ? code.replace(new RegExp(pattern, 'g'), (address) => addresses[address]) : code
}

/** Saves it, and gives its path. */
export function snippet(t, name, addresses) {
  const folder = scratch(t)
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'))
  writeFileSync(join(folder, name), snippetText(name, addresses))
  return join(folder, name)
}

/** A PATH on which the command nostr-auth is found, as after an install. */
export function pathWithCommand(t) {
  const folder = scratch(t)
  writeFileSync(join(folder, 'nostr-auth'), `#!/bin/sh\nexec ${process.execPath} ${CLI} "$@"\n`, {
    mode: 0o755,
  })
  return `${folder}:${process.env.PATH}`
}

/** The links in the Markdown files under this folder that lead nowhere. */
export function brokenLinks(root) {
  const textOf = (path) => readFileSync(join(root, path), 'utf8')
  const anchorsOf = (path) =>
    textOf(path)
      .replace(/^```.*?^```/gms, '')
      .match(/(?<=^#+ ).*/gm)
      .map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
  return PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/]\((?!https?:)([^)#]*)#?([^)]*)/g)].flatMap(([link, target, anchor]) => {
      const path = target ? join(dirname(page), target) : page
      return existsSync(join(root, path)) && (!anchor || anchorsOf(path).includes(anchor))
        ? []
        : `${page}: ${link}`
    }),
  )
}
