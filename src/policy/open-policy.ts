import { once } from 'node:events'
import { stat } from 'node:fs/promises'
import { Worker } from 'node:worker_threads'
import type { Logger } from 'pino'
import { causeOf, OperatorError } from '../errors.js'
import type { Repeater } from '../repeater.js'
import { AccessPolicy, type PolicyRules } from './policy.js'

const POLL_INTERVAL = 150
const MAX_MEBIBYTES = 32

/** Polls the path: a watch is lost when the file is renamed over, and is silent on some mounts. */
export async function openPolicy(
  path: string | undefined,
  log: Logger,
  repeater: Repeater,
): Promise<AccessPolicy> {
  const policy = new AccessPolicy()
  if (!path) return policy
  const apply = (rules: PolicyRules): void => {
    policy.rules = rules
    const { allowsUnlisted, users, blocked } = rules
    log.info(
      { default: allowsUnlisted ? 'allow' : 'deny', users: users.size, blocked: blocked.size },
      'Access policy loaded.',
    )
  }

  let loaded = await versionOf(path)
  let seen = loaded
  apply(await readRules(path))
  repeater.every(POLL_INTERVAL, async () => {
    const before = seen
    seen = await versionOf(path)
    // Waits for the file to hold still: half of one could be valid, and lack its "blocked" list.
    if (seen === loaded || seen !== before) return
    loaded = seen
    try {
      const rules = await readRules(path)
      if ((await versionOf(path)) === loaded) apply(rules)
    } catch (error) {
      log.error(`${causeOf(error)} The last good policy stays in force.`)
    }
  })
  return policy
}

function versionOf(path: string): Promise<string> {
  return stat(path).then(({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs].join(), causeOf)
}

async function readRules(path: string): Promise<PolicyRules> {
  try {
    const stats = await stat(path)
    if (!stats.isFile()) throw new Error('is not a file')
    if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`is over ${MAX_MEBIBYTES} MiB`)
    const [rules] = await once(
      new Worker(new URL('./read-worker.js', import.meta.url), { workerData: path, execArgv: [] }),
      'message',
    )
    return rules
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    throw new OperatorError(
      `ACCESS_FILE: ${path} ${code ? `cannot be read (${code}). Check its path and mode` : message}.`,
    )
  }
}
