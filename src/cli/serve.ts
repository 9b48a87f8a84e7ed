import { pino } from 'pino'
import { loadConfig } from '../config/config.js'
import type { Environment } from '../config/environment.js'
import { listen } from '../http/server.js'
import { createService } from '../service.js'

export async function serve(environment: Environment): Promise<void> {
  const config = loadConfig(environment)
  const log = pino({ level: config.logLevel })
  for (const warning of config.warnings) log.warn(warning)
  const stopSignal = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve))

  const app = await createService(config, Date.now, log)
  const stop = await listen(app, config.host, config.port)

  await stopSignal
  log.info('Stopping.')
  await stop()
  process.exit(0)
}
