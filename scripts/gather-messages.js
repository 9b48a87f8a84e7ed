// Finds the sentences in the source: the keys of each call of t() and tCount().
import { readdirSync, readFileSync } from 'node:fs'
import ts from 'typescript'

const KEYS_AT = { t: [0], tCount: [1, 2] }

/** Each with its place in the text, the last first. */
function keysIn(path, text = readFileSync(path, 'utf8')) {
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

/** For esbuild. It leaves a gap for each sentence, with its place among `keys`, which the service fills in one language. */
export function leaveGaps(keys) {
  function load({ path }) {
    let contents = readFileSync(path, 'utf8')
    for (const { key, start, end } of keysIn(path, contents))
      contents = `${contents.slice(0, start)}"SENTENCE_${keys.indexOf(key)}"${contents.slice(end)}`
    return { contents, loader: 'default' }
  }
  return { name: 'leave gaps', setup: (build) => build.onLoad({ filter: /\.tsx?$/ }, load) }
}
