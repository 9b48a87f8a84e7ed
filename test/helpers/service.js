import { join } from 'node:path'
import { LOGIN, signEvent } from './events.js'
import { FOR_BROWSERS } from './made-up-language.js'
import { sessionCalls } from './session-calls.js'
import { freePort, ROOT, run, scratch, start, until } from './system.js'

export const CLI = join(ROOT, 'dist/cli/main.js')

export const cli = (t, args, env, cwd = scratch(t)) => run(t, process.execPath, [CLI, ...args], { env, cwd })

/** The real process, on a free port. */
export async function startService(
  t,
  env = {},
  { command = [process.execPath, CLI, 'serve'], ...options } = {},
) {
  const port = env.PORT ?? (await freePort())
  // An RSA key takes long to make. An empty TOKEN_ALG gives the default.
  const isKeyChosen =
    env.SIGNING_KEY || env.SIGNING_KEY_FILE || env.DATA_DIR || env.CLIENTS_FILE || options.cwd
  const running = start(t, command[0], command.slice(1), {
    cwd: scratch(t),
    ...options,
    env: { PORT: port, ...(!isKeyChosen && { TOKEN_ALG: 'ES256' }), ...FOR_BROWSERS, ...env },
  })
  await until(
    () =>
      running.stdout.includes(`Listening at http://127.0.0.1:${port}`) ||
      Promise.reject(new Error(running.stderr)),
    60_000,
  )

  return Object.assign(running, callsTo(port, env.PUBLIC_URL))
}

/** The calls to a service that listens on this port. */
export function callsTo(port, publicUrl) {
  const url = `http://localhost:${port}`
  async function send(path, options) {
    const response = await fetch(url + path, { redirect: 'manual', ...options })
    const text = await response.text()
    const body = text && response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text
    const outcome = body.error ?? (response.status < 400 ? 'ok' : response.status)
    return { status: response.status, headers: Object.fromEntries(response.headers), body, outcome }
  }
  const sign = (options) => signEvent({ url: (publicUrl ?? url) + LOGIN, ...options })
  const post = (event, headers) => send(LOGIN, { method: 'POST', headers, body: JSON.stringify({ event }) })
  const calls = sessionCalls((method, path, headers, body) => send(path, { method, headers, body }))
  return { ...calls, port, url, send, sign, post, login: (options) => post(sign(options)) }
}

/** How often each value occurs. */
export function tally(values) {
  const counts = {}
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1
  return counts
}

export const outcomes = async (answers) => tally((await Promise.all(answers)).map((answer) => answer.outcome))
