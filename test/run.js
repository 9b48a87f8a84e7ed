// Runs the tap files, shows each as it ends, and finishes with one plain line of counts.
// `--quick` leaves out test/e2e, and runs on one store what would run on both.
// `npm test -- FILE` runs that file.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { cpus } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'

const FEWEST_AT_ONCE = 2
const MOST_AT_ONCE = 4

const args = process.argv.slice(2)
const named = args.filter((arg) => !arg.startsWith('-'))
const all = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.js') && !(args.includes('--quick') && name.startsWith('e2e')))
  .map((name) => `test/${name}`)
// The slow ones first, so that none is left running alone at the end.
const isSlow = (file) => Number(file.includes('e2e'))
const queue = (named.length > 0 ? named : all.sort((a, b) => isSlow(b) - isSlow(a))).values()
const totals = { passed: 0, failed: 0, skipped: 0 }

const withoutSource = (failure) =>
  failure.replace(/^( *)(source|stack|args):.*\n(\1 .*\n| *\n)*/gm, '').trimEnd()

// Not tap's own runner, which holds a file's result back until those before it have ended.
async function runFile(file) {
  const started = Date.now()
  const child = spawn(process.execPath, [file], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, TAP_TIMEOUT: '600', QUICK: args.includes('--quick') ? 'true' : '' },
  })
  let report = ''
  child.stdout.on('data', (data) => (report += data))
  const [status] = await once(child, 'close')

  // Indented lines are single assertions.
  const tests = report.match(/^(not )?ok .*/gm) ?? []
  const skipped = tests.filter((line) => /^ok .*# SKIP/.test(line))
  const failed = tests.filter((line) => line.startsWith('not ok'))
  // A file that cannot even load has no tests to count.
  const failures = failed.length || Number(status !== 0)
  totals.passed += tests.length - skipped.length - failed.length
  totals.skipped += skipped.length
  totals.failed += failures

  console.log(`${failures ? 'FAIL' : 'ok  '} ${file} (${Math.round((Date.now() - started) / 1000)} s)`)
  for (const [failure] of report.matchAll(/^( *)not ok .*\n(?:\1 {2}.*\n|\n)*/gm))
    console.log(withoutSource(failure))
  for (const line of skipped) console.log(line.replace(/^ok \d+ -/, '     skipped:'))
}

/** Gives how many cores were idle during a short wait. */
async function idleCores() {
  const idleTime = () => cpus().reduce((sum, { times }) => sum + times.idle, 0)
  const [before, began] = [idleTime(), Date.now()]
  await sleep(400)
  return (idleTime() - before) / (Date.now() - began)
}

// Many files mostly wait for another process, so more of them run while a core is idle.
const running = new Set()
for (const file of queue) {
  while (running.size >= FEWEST_AT_ONCE && ((await idleCores()) < 0.4 || running.size >= MOST_AT_ONCE));
  const run = runFile(file).finally(() => running.delete(run))
  running.add(run)
}
await Promise.all(running)
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`)
process.exitCode = Number(totals.failed > 0)
