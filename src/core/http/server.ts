import { once } from 'node:events'
import { createServer, Server } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { causeOf, OperatorError } from '../../util/errors.js'
import { refuseConnection } from './refusals.js'

const MAX_CONNECTIONS = 10_000
/** How long a stop waits for open requests. The rest of it needs time too, and Docker kills after 10 s. */
const STOP_DEADLINE = 4000
/** At a stop, a client may already have a request on its way over a connection that looks idle. */
const IDLE_GRACE = 500

/** Cuts off clients that send or read slowly, or never finish. */
export const CONNECTION_OPTIONS = {
  requestTimeout: 10_000,
  connectionTimeout: 30_000,
  http: {
    headersTimeout: 10_000,
    connectionsCheckingInterval: 1000,
    // A missing Host is let through, since nothing reads it and Node's own refusal is not JSON.
    requireHostHeader: false,
    // A proxy's check carries all the headers of an app's request: its cookies, and its URL too.
    maxHeaderSize: 128 * 1024,
  },
  clientErrorHandler: refuseConnection,
}

/** Starts listening. Gives a function that stops, once every request that was accepted is answered. */
export async function listen(app: FastifyInstance, host: string, port: number): Promise<() => Promise<void>> {
  let stopping = false
  app.addHook('onSend', (_request, reply, _payload, done) => {
    if (stopping) reply.header('connection', 'close')
    done()
  })
  const isLocalhost = host === 'localhost'
  await app
    .listen({
      host: isLocalhost ? '127.0.0.1' : host,
      port,
      listenTextResolver: (url) => `Listening at ${url}`,
    })
    .catch((error) => Promise.reject(listenError(error, 'PORT', host, port)))
  const listeners = [app.server, ...(isLocalhost ? await alsoOnIpv6(app, port) : [])]
  for (const listener of listeners) listener.maxConnections = MAX_CONNECTIONS

  return async () => {
    stopping = true
    // net's close, since that of http also drops idle connections at once.
    const closed = listeners.map(
      (listener) => new Promise((resolve) => Server.prototype.close.call(listener, resolve)),
    )
    const sweeper = setInterval(() => app.server.closeIdleConnections(), IDLE_GRACE)
    await Promise.race([Promise.all(closed), sleep(STOP_DEADLINE, undefined, { ref: false })])
    clearInterval(sweeper)
    app.server.closeAllConnections()
    await app.close()
  }
}

/** Feeds the one HTTP server. Fastify would start a second, which a stop could not reach. */
async function alsoOnIpv6(app: FastifyInstance, port: number): Promise<Server[]> {
  const listener = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
    app.server.emit('connection', socket),
  )
  try {
    await once(listener.listen(port, '::1'), 'listening')
    return [listener]
  } catch (error) {
    if (causeOf(error) === 'EADDRINUSE') throw listenError(error, 'PORT', '::1', port)
    return []
  }
}

export function listenError(error: unknown, setting: string, host: string, port: number): OperatorError {
  const cause = causeOf(error)
  if (cause === 'EADDRINUSE') {
    return new OperatorError(
      `${setting}: ${port} is already in use on ${host}. Stop what uses it, or set another.`,
    )
  }
  if (cause === 'EACCES')
    return new OperatorError(`${setting}: this user may not listen on ${port}. Set one above 1023.`)
  return new OperatorError(`HOST: cannot listen on ${host} (${cause}). Example: HOST=0.0.0.0`)
}
