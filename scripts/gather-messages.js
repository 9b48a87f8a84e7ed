// Finds the sentences in the source: the keys of each call of t() and tCount().
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import ts from 'typescript'

const KEYS_AT = { t: [0], tCount: [1, 2] }

/** Each with its place in the text, the last first. */
export function keysIn(path, text = readFileSync(path, 'utf8')) {
  const keys = []
  const source = ts.createSourceFile(path, text, ts.ScriptTarget.Latest)
  function visit(node) {
    const name = ts.isCallExpression(node) && node.expression.text
    for (const at of Object.hasOwn(KEYS_AT, name) ? KEYS_AT[name] : []) {
      const key = node.arguments[at]
      if (!ts.isStringLiteral(key))
        throw new Error(`${path}: ${key.getText(source)} must be a sentence that is written out.`)
      keys.push({ key: key.text, start: key.getStart(source), end: key.end })
    }
    ts.forEachChild(node, visit)
  }
  visit(source)
  return keys.sort((a, b) => b.start - a.start)
}

export function allKeys() {
  const paths = readdirSync('src', { recursive: true })
    .filter((path) => /\.tsx?$/.test(path))
    .sort()
  const speaking = paths.filter((path) => /\bt(Count)?\(/.test(readFileSync(`src/${path}`, 'utf8')))
  return [
    ...new Set(
      speaking.flatMap((path) =>
        keysIn(`src/${path}`)
          .reverse()
          .map(({ key }) => key),
      ),
    ),
  ]
}

/** What a script has in place of a key, so that it holds no language's text. It is the same in every release. */
export const shortName = (key) => createHash('sha256').update(key).digest('base64url').slice(0, 4)

/** For esbuild. It notes in `names` each key that it has shortened. */
export function shortenKeys(names) {
  function load({ path }) {
    let contents = readFileSync(path, 'utf8')
    for (const { key, start, end } of keysIn(path, contents)) {
      const name = shortName(key)
      if ((names.get(name) ?? key) !== key)
        throw new Error(`"${key}" and "${names.get(name)}" share a short name. Reword one.`)
      names.set(name, key)
      contents = `${contents.slice(0, start)}"${name}"${contents.slice(end)}`
    }
    return { contents, loader: 'default' }
  }
  return { name: 'shorten keys', setup: (build) => build.onLoad({ filter: /\.tsx?$/ }, load) }
}
