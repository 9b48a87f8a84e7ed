import { spawnSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { mustRun, needs, ROOT, scratch } from './system.js'

/** The commit of version 0.5.0. */
export const LAST_RELEASE = 'ceacd4a'

export function needsHistory(...programs) {
  const options = needs('git', ...programs)
  const { status } = spawnSync('git', ['cat-file', '-e', `${LAST_RELEASE}^{commit}`], { cwd: ROOT })
  // A shallow clone or a tarball is no fault, not even under CI.
  return status === 0 ? options : { skip: `fetch the git history that holds ${LAST_RELEASE}` }
}

/** Builds it on today's node_modules, and gives the options for startService. */
export async function buildLastRelease(t) {
  const cwd = scratch(t)
  await mustRun(t, 'sh', ['-c', `git archive ${LAST_RELEASE} | tar -x -C "$0"`, cwd], { cwd: ROOT })
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'))
  await mustRun(t, 'npm', ['run', 'build'], { cwd })
  return { command: [process.execPath, join(cwd, 'dist/cli/main.js'), 'serve'] }
}
