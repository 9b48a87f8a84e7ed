import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { Refusal } from '../../errors.js'

export function healthRoutes(
  app: FastifyInstance,
  { store, verifier, policy, unlisted, roster }: Parts,
): void {
  async function probe(): Promise<void> {
    await Promise.all([store.probe(), verifier.probe()])
    if (!policy.knownRoster) await roster.look().catch(() => undefined)
    if (!policy.knownRoster) throw new Refusal('unavailable', 'The roster has not been read yet.')
    // While a listed key could sign in, a load balancer must go on sending requests.
    if (!policy.listsAnyone) await unlisted.requireRoom('', 0)
  }
  /** Requests that arrive together share one, so that a flood of them costs no more. */
  let probing: Promise<void> | undefined

  app.get('/healthz', async () => ({ status: 'ok' }))

  app.get('/readyz', async () => {
    probing ??= probe().finally(() => (probing = undefined))
    await probing
    return { status: 'ok' }
  })
}
