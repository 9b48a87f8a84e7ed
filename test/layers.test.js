import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { ROOT } from './helpers/system.js'

// The order is the one in the docs, so that they cannot drift from the code.
const table = readFileSync(join(ROOT, 'docs/development.md'), 'utf8').split('## How a feature attaches')[1]
const LAYERS = [...table.matchAll(/^\| (`[\w/.-]+`(?:, `[\w/.-]+`)*) \|/gm)].map(([, names]) =>
  names.match(/[\w/.-]+/g),
)

const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => /\.tsx?$/.test(name))
const importsOf = new Map(
  files.map((file) => [
    file,
    [...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(
      ([, target]) => files.find((one) => one.replace(/\.tsx?$/, '') === join(dirname(file), target)),
    ),
  ]),
)
const importsThat = (isWrong) =>
  files.flatMap((file) =>
    importsOf.get(file).flatMap((target) => (isWrong(file, target) ? `${file} imports ${target}` : [])),
  )

function depthOf(path) {
  const depth = LAYERS.findIndex((names) => names.some((name) => path.startsWith(name)))
  if (depth < 0) throw new Error(`${path} is in no folder that the docs list`)
  return depth
}

t.test('the core imports only itself and util, and util only itself', async (t) => {
  t.ok(importsOf.get('core/app.ts').includes('core/routes.ts'))
  t.strictSame(
    importsThat((file, target) => file.startsWith('core/') && !/^(core|util)\//.test(target)),
    [],
  )
  t.strictSame(
    importsThat((file, target) => file.startsWith('util/') && !target.startsWith('util/')),
    [],
  )
})

t.test('imports point down', async (t) => {
  t.strictSame(
    importsThat((file, target) => depthOf(target) < depthOf(file)),
    [],
  )
})

t.test('no imports run in a circle, not even of types', async (t) => {
  const [done, circles] = [new Set(), []]
  function visit(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '))
    else if (!done.has(file)) for (const target of importsOf.get(file)) visit(target, [...path, file])
    done.add(file)
  }
  for (const file of files) visit(file, [])
  t.strictSame(circles, [])
})
