import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { ROOT } from './helpers/system.js'

// The order is the one in the docs, so that they cannot drift from the code.
const table = readFileSync(join(ROOT, 'docs/development.md'), 'utf8')
const LAYERS = [...table.matchAll(/^\| `([\w/-]+\/|\w+\.ts)` \|/gm)].map(([, name]) => name)

function depthOf(path) {
  const depth = LAYERS.findIndex((layer) => path.replace(/\.js$/, '.ts').startsWith(layer))
  if (depth < 0 && path.includes('/')) throw new Error(`${path} is in no folder that the docs list`)
  return depth < 0 ? LAYERS.length : depth
}

t.test('imports point down', async (t) => {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => /\.tsx?$/.test(name))
  const upward = files.flatMap((file) =>
    [...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)]
      .map(([, target]) => join(dirname(file), target))
      .filter((target) => depthOf(target) < depthOf(file))
      .map((target) => `${file} imports ${target}`),
  )
  t.ok(files.length > 0)
  t.strictSame(upward, [])
})
