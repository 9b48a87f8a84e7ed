import { spawnSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { mustRun, needs, ROOT, scratch } from './system.js'

/** They wrote version 1 of keys and sessions; of grants, codes and saved lists; and versions 1 and 2 of the roster. */
export const RELEASES = ['225d986', 'c765d35', '5d4a112', 'ea5301f']

export function needsHistory(...programs) {
  const options = needs('git', ...programs)
  const missing = RELEASES.find(
    (commit) => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status !== 0,
  )
  // A shallow clone or a tarball is no fault, not even under CI.
  return missing ? { skip: `fetch the git history that holds ${missing}` } : options
}

export const releasedFile = (t, path) => mustRun(t, 'git', ['show', `${RELEASES[0]}:${path}`], { cwd: ROOT })

/** Builds it on today's node_modules, and gives the options for startService. */
export async function buildRelease(t, commit) {
  const cwd = scratch(t)
  await mustRun(t, 'sh', ['-c', `git archive ${commit} | tar -x -C "$0"`, cwd], { cwd: ROOT })
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'))
  await mustRun(t, 'npm', ['run', 'build'], { cwd })
  return { command: [process.execPath, join(cwd, 'dist/cli/main.js'), 'serve'] }
}
