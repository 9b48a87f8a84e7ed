import type { Access, Hook } from '../core/access.js'
import { tokensByHash } from '../roster/indexes.js'
import type { Apps } from './apps/apps.js'
import { unmetNeed } from './apps/apps.js'
import type { Clients } from './clients/clients.js'
import type { RosterAccess } from './follow-roster.js'
import type { AccessPolicy } from './policy.js'
import { isKnownKey } from './slips.js'

/** Answers the core's questions from the access file, its lists, the roster and the clients file. */
export function accessFrom(
  policy: AccessPolicy,
  roster: RosterAccess,
  apps: Apps,
  clients: Clients,
  hook: Hook | undefined,
): Access {
  return {
    hook,
    accountOf: (pubkey) => policy.accountOf(pubkey),
    isListed: (pubkey) => policy.isListed(pubkey),
    isKnownKey: (text) => isKnownKey(policy, text),
    requireCurrent: () => roster.requireNewest(),
    origins: () => apps.addresses.bases,
    missingRoles(id, held) {
      const app = apps.get(id)
      return app && unmetNeed(policy, held, app)
    },
    missingRolesFor: (audience, held) =>
      [apps.protected.get(audience), ...clients.withAudience(audience)]
        .map((app) => app && unmetNeed(policy, held, app))
        .find(Boolean),
    client: (id) => clients.get(id),
    isClientOrigin: (origin) => clients.hasPublicOrigin(origin),
    personalToken: (hash) => tokensByHash(policy.roster).get(hash),
    mayHoldToken: (pubkey) => policy.mayHoldToken(pubkey),
  }
}
