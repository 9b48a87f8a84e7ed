import { spawn, spawnSync } from 'node:child_process'
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** On PATH, or where a variable of its name says: REDIS8_SERVER for redis8-server. */
export function which(program) {
  const given = process.env[program.toUpperCase().replaceAll('-', '_')]
  if (given && existsSync(given)) return given
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', '/usr/lib/apache2/modules']
  return folders.map((folder) => join(folder, program)).find(existsSync)
}

const pythons = new Map()

/** The Python that has these modules. It is looked for only when a test asks, since that takes a while. */
export function findPython(modules = 'jwt, cryptography') {
  const has = (path) => spawnSync(path, ['-c', `import ${modules}`]).status === 0
  if (!pythons.has(modules)) pythons.set(modules, ['/usr/bin/python3', 'python3'].find(has))
  return pythons.get(modules)
}

export const PYTHON_MODULES = { pyjwt: 'jwt, cryptography', flask: 'flask, authlib, requests' }
const PACKAGES = {
  flask: 'python3-flask, python3-authlib and python3-requests',
  'redis-cli': 'redis-tools',
  nginx: 'nginx-light',
  'mod_auth_openidc.so': 'libapache2-mod-auth-openidc',
  'redis8-server': 'Redis 8 as redis8-server, or set REDIS8_SERVER to its path',
  node24: 'Node 24 as node24, or set NODE24 to its path',
  compose2: 'Docker Compose 2.20 or later as compose2, or set COMPOSE2 to its path',
  promtool: 'prometheus',
  'systemd-analyze': 'systemd',
  pyjwt: 'python3-jwt and python3-cryptography',
}

/** Options for a test that needs these programs: it skips without them, and fails under CI. */
export function needs(...programs) {
  const missing = programs.filter(
    (program) => !(PYTHON_MODULES[program] ? findPython(PYTHON_MODULES[program]) : which(program)),
  )
  return unless(missing.length === 0, `install ${missing.map((name) => PACKAGES[name] ?? name).join(', ')}`)
}

export function unless(available, reason) {
  if (!available && process.env.CI === 'true') throw new Error(`Nothing may be skipped under CI: ${reason}`)
  return { skip: !available && reason, timeout: 300_000 }
}

export function scratch(t) {
  const folder = mkdtempSync(join(tmpdir(), 'nostr-auth-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  return folder
}

export function scratchFile(t, content) {
  const path = join(scratch(t), 'file')
  writeFileSync(path, content)
  return path
}

/** Below the range of outgoing connections, one of which could take the port before it is used. */
export async function freePort() {
  const port = randomInt(12_000, 32_000)
  const server = createServer().listen(port, '127.0.0.1')
  try {
    await once(server, 'listening')
  } catch {
    return freePort()
  }
  await once(server.close(), 'close')
  return port
}

/** Polls until `check` gives something true, for what another process does in its own time. */
export async function until(check, timeout = 20_000) {
  const deadline = Date.now() + timeout
  for (;;) {
    let failure
    try {
      const result = await check()
      if (result) return result
    } catch (error) {
      failure = error
    }
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${check}: ${failure?.message ?? 'false'}`)
    await sleep(40)
  }
}

/** The machine's environment, less anything that would configure the service. */
export const BASE_ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) =>
    /^(PATH|HOME|TMPDIR|NODE_EXTRA_CA_CERTS|npm_config_(registry|cache)|(https?|no)_proxy)$/i.test(name),
  ),
)

/** Starts a process in a group of its own, which ends with the test. */
export function start(t, program, args, { env, ...options } = {}) {
  // Through env -i, since tap loads its own hooks into any Node process that it sees spawned.
  const variables = Object.entries({ ...BASE_ENV, ...env }).map(([name, value]) => `${name}=${value}`)
  const child = spawn('env', ['-i', ...variables, program, ...args], { ...options, detached: true })
  const running = { pid: child.pid, stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (data) => (running[stream] += data))
  running.exited = once(child, 'close').then(([code]) => code)
  running.signal = (name) => child.kill(name)
  running.stop = (name = 'SIGTERM') => child.kill(name) && running.exited
  let closed = false
  child.on('close', () => (closed = true))
  t.teardown(async () => {
    try {
      if (!closed) process.kill(-child.pid, 'SIGKILL')
    } catch {
      // It ended in this very moment.
    }
    await running.exited
  })
  return running
}

export async function run(t, program, args, options) {
  const running = start(t, program, args, options)
  const code = await running.exited
  return { code, stdout: running.stdout, stderr: running.stderr }
}

/** Like run, for a step that must succeed. Gives its output. */
export async function mustRun(t, program, args, options) {
  const { code, stdout, stderr } = await run(t, program, args, options)
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}\n${stdout}${stderr}`)
  return stdout
}

/** Serves a node:http handler on loopback until the test ends. */
export async function listen(t, server) {
  const port = await freePort()
  await once(server.listen(port, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  return port
}
