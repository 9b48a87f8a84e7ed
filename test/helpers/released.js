import { spawnSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { mustRun, needs, ROOT, scratch } from './system.js'

/** The first release, which wrote format version 1. */
const RELEASE = '225d986'

export function needsHistory(...programs) {
  const options = needs('git', ...programs)
  const found = spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0
  // A shallow clone or a tarball is no fault, not even under CI.
  return found ? options : { skip: `fetch the git history that holds ${RELEASE}` }
}

export const releasedFile = (t, path) => mustRun(t, 'git', ['show', `${RELEASE}:${path}`], { cwd: ROOT })

/** Builds it on today's node_modules, and gives the options for startService. */
export async function buildRelease(t) {
  const cwd = scratch(t)
  await mustRun(t, 'sh', ['-c', `git archive ${RELEASE} | tar -x -C "$0"`, cwd], { cwd: ROOT })
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'))
  await mustRun(t, 'npm', ['run', 'build'], { cwd })
  return { command: [process.execPath, join(cwd, 'dist/cli/main.js'), 'serve'] }
}
