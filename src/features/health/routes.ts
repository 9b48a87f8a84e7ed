import type { Parts } from '../../auth/parts.js'
import type { Call, Route } from '../../http/route.js'

async function probe({ store, verifier, policy, unlisted, roster }: Parts): Promise<void> {
  await Promise.all([store.probe(), verifier.probe()])
  if (!policy.knownRoster && policy.needsRoster) await roster.refresh()
  policy.requireConfirmed()
  // While a listed key could sign in, a load balancer must go on sending requests.
  if (!policy.listsAnyone) await unlisted.requireRoom('', 0)
}

export function healthRoutes(): Route[] {
  /** Requests that arrive together share one, so that a flood of them costs no more. */
  let probing: Promise<void> | undefined
  async function ready({ parts }: Call): Promise<object> {
    probing ??= probe(parts).finally(() => (probing = undefined))
    await probing
    return { status: 'ok' }
  }
  return [
    { method: 'GET', path: '/healthz', who: 'anyone', handle: () => ({ status: 'ok' }) },
    { method: 'GET', path: '/readyz', who: 'anyone', handle: ready },
  ]
}
