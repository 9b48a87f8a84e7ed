import type { Parts } from '../../parts.js'
import type { Route } from '../../route.js'
import { ignoreRefusal } from '../../util/errors.js'
import { postRequests } from '../history/webhook.js'
import { INVITATION_ROUTES } from './invitations/routes.js'
import { blockedLinksCheck } from './links/blocked-links.js'
import { orphanedLinksCheck } from './links/orphaned-links.js'
import { RequestBell, requestRoute } from './requests.js'
import { forgetAnswered } from './waiting.js'

/** Starts the work of invitations, links and requests to join. `close` posts the requests that are still gathered. */
export function startJoining(parts: Parts): { routes: Route[]; close(): Promise<void> } {
  const { roster, repeater, watch, config, clock, waiting } = parts
  const checks = [orphanedLinksCheck(parts), blockedLinksCheck(parts)]
  roster.whenInUse(() => {
    for (const check of checks) repeater.every(1000, () => check().catch(ignoreRefusal))
  })
  watch.changed.on((present) => forgetAnswered(parts, present))
  const bell = new RequestBell(clock, async (requests) => {
    // One may have been dismissed or erased meanwhile.
    await waiting.sync(true).catch(ignoreRefusal)
    await postRequests(
      parts,
      requests.filter(({ pubkey }) => waiting.entries.has(pubkey)),
    )
  })
  if (config.webhook) repeater.every(500, () => bell.flush())
  return { routes: [...INVITATION_ROUTES, requestRoute(bell)], close: () => bell.flush(true) }
}
