import { spawnSync } from 'node:child_process'
import { cpSync } from 'node:fs'
import { join, relative } from 'node:path'
import { BASE_ENV, mustRun, needs, ROOT, run, scratch, unless } from './system.js'

export function needsRegistry(...programs) {
  const { status } = spawnSync('npm', ['view', 'jose', 'name', '--fetch-retries=0'], {
    env: BASE_ENV,
    timeout: 30_000,
  })
  const options = needs('git', ...programs)
  return options.skip ? options : unless(status === 0, 'connect to the npm registry')
}

/** The working tree as a clone would have it, so that no build disturbs the tests that run beside it. */
export function copyOfProject(t) {
  const folder = scratch(t)
  const local = /^(node_modules|dist|data|\.git|\.tap|\.env)$/
  cpSync(ROOT, folder, { recursive: true, filter: (path) => !local.test(relative(ROOT, path)) })
  return folder
}

export const npm = (t, cwd, ...args) => mustRun(t, 'npm', [...args, '--prefer-offline'], { cwd })

/** As "npm install --global" does, but under a prefix of its own. It must not warn. */
export async function installGlobally(t, tarball) {
  const prefix = scratch(t)
  const { code, stderr } = await run(
    t,
    'npm',
    ['install', '--global', '--ignore-scripts', '--prefer-offline', '--prefix', prefix, tarball],
    { cwd: prefix },
  )
  t.equal(code, 0)
  t.notMatch(stderr, /warn/i)
  return {
    command: join(prefix, 'bin/nostr-auth'),
    folder: join(prefix, 'lib/node_modules/nostr-auth-service'),
  }
}

/** Checks the types of a file that uses the project as a dependency would. */
export function compile(t, cwd, file) {
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node'.split(' ')
  const typeRoots = ['--typeRoots', join(ROOT, 'node_modules/@types')]
  return run(t, join(ROOT, 'node_modules/.bin/tsc'), [...flags, ...typeRoots, file], { cwd })
}
