import { spawnSync } from 'node:child_process'
import { cpSync } from 'node:fs'
import { join, relative } from 'node:path'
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
  const local = /^(node_modules|dist|data|\.git|\.tap|\.env)$/
  cpSync(ROOT, folder, { recursive: true, filter: (path) => !local.test(relative(ROOT, path)) })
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
