import { LOGIN } from './events.js'

/**
 * Keeps 8 logins under way until `stop` is called, or for at most 60 s. `results` gathers each status,
 * or the code of the connection's error.
 */
export function keepLoggingIn(service) {
  const results = []
  let end = Date.now() + 60_000
  const loops = Array.from({ length: 8 }, async () => {
    while (Date.now() < end) {
      const request = {
        method: 'POST',
        body: JSON.stringify(service.sign()),
        signal: AbortSignal.timeout(5000),
      }
      results.push(
        await service.send(LOGIN, request).then(
          ({ status }) => status,
          (error) => error.cause?.code ?? error.name,
        ),
      )
    }
  })
  async function stop() {
    end = 0
    await Promise.all(loops)
    return [...new Set(results)].sort()
  }
  return { results, stop }
}

// The limits are counted as usual, and are too high to be reached.
export const NO_LIMITS = { RATE_LIMIT_IP: '1000000', RATE_LIMIT_PUBKEY: '1000000' }
