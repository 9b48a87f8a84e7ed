// Runs tap, then ends with one plain line of counts. Arguments are passed on: `npm test -- FILE`.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'

const output = '.tap/output.tap'
mkdirSync('.tap', { recursive: true })
writeFileSync(output, '')
const args = [
  'node_modules/.bin/tap',
  '--reporter=silent',
  `--output-file=${output}`,
  ...process.argv.slice(2),
]
const { status } = spawnSync(process.execPath, args, { stdio: 'inherit' })

const report = readFileSync(output, 'utf8')
// One level of indentation is a test within a file. Deeper lines are single assertions.
const tests = report.match(/^ {4}(not )?ok .*/gm) ?? []
const skipped = tests.filter((line) => /^ {4}ok .*# SKIP/.test(line))
const failed = tests.filter((line) => line.startsWith('    not ok'))
const passed = tests.length - skipped.length - failed.length

for (const line of report.match(/^(not )?ok .*/gm) ?? []) console.log(line)
for (const [failure] of report.matchAll(/^( *)not ok .*\n(?:\1 {2}.*\n|\n)*/gm))
  console.log(
    failure
      .replace(/^( *)(source|stack|args|at):.*\n(\1 .*\n| *\n)*/gm, (part, _, key) =>
        key === 'at' ? part : '',
      )
      .trimEnd(),
  )
for (const line of skipped) console.log(line.replace(/^ *ok \d+ -/, 'skipped:'))
// A file that cannot even load has no tests to count.
console.log(`${passed} passed, ${failed.length || Number(status !== 0)} failed, ${skipped.length} skipped`)
process.exitCode = status ?? 1
