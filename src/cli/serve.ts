import { executionAsyncResource } from 'node:async_hooks'
import { loadConfig } from '../config/config.js'
import { listen } from '../core/http/server.js'
import { LOGIN_PATH } from '../core/login/login.js'
import { createService } from '../service.js'
import { VERSION } from '../util/version.js'
import type { Invocation } from './arguments.js'
import { openLog } from './open-log.js'

const AFTER_SIGHUP =
  'SIGHUP changes nothing. Edits to the YAML files take effect by themselves, and other settings need a restart.'

export async function serve({ environment }: Invocation): Promise<void> {
  const config = loadConfig(environment)
  const { log, close } = openLog(config.logLevel)
  log.info({ version: VERSION }, `Starting nostr-auth ${VERSION}.`)
  for (const warning of config.warnings) log.warn(warning)
  const stopSignal = new Promise((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve)
    // In a terminal it means that the terminal has closed. Elsewhere, people send it to ask for a reload.
    process.on('SIGHUP', process.stdout.isTTY ? resolve : () => log.warn(AFTER_SIGHUP))
  })

  const app = await createService(config, Date.now, log)
  const stop = await listen(app, config.host, config.port).catch(async (error) => {
    await app.close()
    throw error
  })
  log.info(`Sign in at ${config.publicUrl}${LOGIN_PATH}`)

  await stopSignal
  log.info('Stopping.')
  await stop()
  await close()
  process.exit(0)
}

// process.nextTick makes an object at each call. If a full garbage collection finds none of them alive, V8 forgets
// their shape, and makes them the slow way from then on. That cost check a fifth of its speed, so one is kept.
export const keptTicks: object[] = []
process.nextTick(() => keptTicks.push(executionAsyncResource()))
