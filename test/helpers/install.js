import { execFileSync, spawnSync } from 'node:child_process'
import { cpSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { BASE_ENV, mustRun, needs, ROOT, scratch, unless } from './system.js'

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
  const names = execFileSync('git', ['ls-files', '-zco', '--exclude-standard'], {
    cwd: ROOT,
    encoding: 'utf8',
  })
  for (const name of names.split('\0')) {
    if (name && existsSync(join(ROOT, name))) cpSync(join(ROOT, name), join(folder, name))
  }
  return folder
}

export const npm = (t, cwd, ...args) => mustRun(t, 'npm', [...args, '--prefer-offline'], { cwd })

/** Installs the package into an empty folder, and gives the path of its command. */
export async function install(t, source) {
  const folder = scratch(t)
  await npm(t, folder, 'init', '-y')
  await npm(t, folder, 'install', source)
  return join(folder, 'node_modules/.bin/nostr-auth')
}
