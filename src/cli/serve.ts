import { pino } from 'pino'
import { type Config, loadConfig } from '../config/config.js'
import type { Environment } from '../config/environment.js'
import { causeOf, OperatorError } from '../errors.js'
import { createService } from '../service.js'

/** How long a stop waits for open requests. Docker kills after 10 s. */
const STOP_DEADLINE = 5000

export async function serve(environment: Environment): Promise<void> {
  const config = loadConfig(environment)
  const log = pino({ level: config.logLevel })
  const stopSignal = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve))

  const app = await createService(config, Date.now, log)
  await app
    .listen({ host: config.host, port: config.port, listenTextResolver: (url) => `Listening at ${url}` })
    .catch((error) => {
      throw listenError(error, config)
    })
  if (!config.publicUrlIsSet && !/^(localhost|127\.[\d.]+|::1)$/i.test(config.host)) {
    log.warn(
      `PUBLIC_URL is not set, so logins must be signed for ${config.publicUrl}. Set it to the address that users see.`,
    )
  }

  await stopSignal
  log.info('Stopping.')
  await Promise.race([app.close(), new Promise((resolve) => setTimeout(resolve, STOP_DEADLINE))])
  process.exit(0)
}

function listenError(error: unknown, { host, port }: Config): OperatorError {
  const cause = causeOf(error)
  if (cause === 'EADDRINUSE') {
    return new OperatorError(
      `PORT: ${port} is already in use on ${host}. Stop what uses it, or set another PORT.`,
    )
  }
  if (cause === 'EACCES')
    return new OperatorError(`PORT: this user may not listen on ${port}. Set one above 1023.`)
  return new OperatorError(`HOST: cannot listen on ${host} (${cause}). Example: HOST=0.0.0.0`)
}
